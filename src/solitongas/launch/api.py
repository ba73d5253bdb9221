"""`sg.run`: the workflow from a script or a notebook.

Snakemake changes the working directory, the environment and the signal handlers, and wants an event loop of
its own. So it runs in a child process, whose output passes through this one.
"""

import json
import os
import re
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import chdir, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from solitongas import errors, plugins
from solitongas.config.keys import key_name
from solitongas.config.loading import load
from solitongas.config.model_keys import with_model
from solitongas.errors import InputError, LaunchError, SolitonGasError, brief
from solitongas.launch.checks.probe import kill_tree
from solitongas.launch.command import run_config
from solitongas.launch.cost.limits import fits_one_rank
from solitongas.launch.locations import output_folder
from solitongas.model import Model
from solitongas.plugins.script import require_same_variables
from solitongas.runs import catalogue
from solitongas.stages.planning import make_plan

if TYPE_CHECKING:
    from solitongas.results.loading import Results

# The line in which a stage or the child process reports one of our errors, with its class.
_KNOWN_ERROR = re.compile(r"error: (.*) \[(\w+Error)\]$")
_FAILED_JOB = re.compile(r"\w+(, rank \d+)?: error: |.* Log: /|^error: ")
_LINES_OF_A_CAUSE = 40
_SECONDS_TO_STOP = 15


def run(
    config: str | os.PathLike[str] | None = None,
    *,
    model: Model | None = None,
    cores: int | None = None,
    flags: Sequence[str] = (),
    **keys: object,
) -> "Results":
    """Simulate, analyse and draw whatever is not up to date, as ``solitongas run`` does.

    It prints an estimate of the cost, and then its progress.

    Parameters
    ----------
    config : str or path, optional
        A config file. Without one, every key has its default.
    model : Model, optional
        The gas. Its parameters become keys, and one of `keys` that contradicts it is refused.
    cores : int, optional
        The cores to use on this machine. By default, all.
    flags : list of str, optional
        More words for Snakemake, such as ``["--profile", "slurm"]``, or ``["statistics"]`` to draw nothing.
    **keys
        Config keys, which override the file's.

    Returns
    -------
    Results
        What `load` gives for the output folder.

    Raises
    ------
    SolitonGasError
        If the config or a plug-in is at fault, or the run fails.

    Examples
    --------
    >>> small = {"deltas": [1], "s_max": 4, "length": 500, "realisations": 8, "t_max": 50}
    >>> results = sg.run(**small, output="try", cores=1, flags=["statistics"])
    Estimate for ...
    >>> results
    <solitongas run in ...try: 8 realisations at Δ = 1>
    """
    plugins.require_not_loading()
    if not isinstance(config, str | os.PathLike | None):
        raise InputError(f"config must be the path of a file, got {brief(config)}: give keys as key=value")
    paths = [] if config is None else [Path(config).expanduser().absolute()]
    keys = with_model(model, keys)
    checked = load(paths, keys, source="sg.run")
    for path in checked.plugins:
        require_same_variables(path)
    output, values = output_folder(checked.output), checked.model_dump(mode="json")
    request = {
        "paths": [str(path) for path in paths],
        "keys": {key: None if keys[key] is None else values[key_name(key)] for key in keys},
        "flags": _words(flags, cores),
    }
    _run_child(json.dumps(request))
    from solitongas.results import loading

    return loading.load(output)


def _words(flags: Sequence[str], cores: int | None) -> list[str]:
    if isinstance(flags, str):
        raise InputError(f'flags must be a list of words, such as ["--profile", "slurm"], got {flags!r}')
    if cores is not None and not re.fullmatch(r"[1-9]\d*", str(cores)):
        raise InputError(f"cores must be a whole number from 1, got {brief(cores)}")
    return [*map(str, flags), *([] if cores is None else [f"--cores={cores}"])]


def _run_child(request: str) -> None:
    with subprocess.Popen(
        [sys.executable, "-P", "-u", "-m", "solitongas.launch.api"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        env=os.environ | {"PYTHONIOENCODING": "utf-8:backslashreplace"},
        # Interrupting another cell must not end a run in a thread.
        start_new_session=True,
    ) as child:
        assert child.stdin and child.stdout
        try:
            with suppress(BrokenPipeError):
                print(request, file=child.stdin, flush=True)
            failure = _relay(child.stdout)
            status = child.wait()
        except BaseException:
            _stop(child)
            raise
    if status:
        raise failure


def _relay(lines: Iterable[str]) -> SolitonGasError:
    """Show each line, and return the error to raise if the run fails."""
    known = None
    cause: list[str] = []
    last = deque[str](maxlen=_LINES_OF_A_CAUSE // 4)
    for line in lines:
        if match := _KNOWN_ERROR.search(line):
            known = known or getattr(errors, match[2], LaunchError)(match[1])
        if not (match and line.startswith("error: ")):
            # A closed terminal is no reason to end a run.
            with suppress(OSError, UnicodeEncodeError):
                print(line, end="", flush=True)
        if (cause or _FAILED_JOB.search(line)) and len(cause) < _LINES_OF_A_CAUSE:
            cause.append(line)
        last.append(line)
    return known or LaunchError(f"the run failed:\n{''.join(cause or last)}")


def _stop(child: subprocess.Popen[str]) -> None:
    """Interrupt the child as Ctrl-C would, so that it can cancel its Slurm jobs. Kill it if it lingers."""
    try:
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(child.pid, signal.SIGINT)
            child.communicate(timeout=_SECONDS_TO_STOP)
    finally:
        if child.poll() is None:
            kill_tree(child.pid)


def _end_with_caller(stopping: threading.Event) -> None:
    """Interrupt the run when the caller dies, which closes this process's standard input."""
    os.read(sys.stdin.fileno(), 1)
    if not stopping.wait(1):
        os.killpg(0, signal.SIGINT)


def _serve() -> bool:
    """In the child process: run the request on standard input, and tell whether it succeeded."""
    stopping = threading.Event()

    def interrupt(*_: object) -> None:
        stopping.set()
        raise KeyboardInterrupt

    # A notebook ignores SIGINT between cells, and its children inherit that.
    signal.signal(signal.SIGINT, interrupt)
    request = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_caller, args=[stopping], daemon=True).start()
    paths = [Path(path) for path in request["paths"]]
    config = load(paths, request["keys"])
    output = output_folder(config.output)
    with chdir(Path.cwd()):
        if not run_config(paths, request["keys"], request["flags"]):
            return False
    plan, last = make_plan(config, output, fits_one_rank)[0], catalogue.read_run(output)
    if not (last and plan.describes(last.summary)):
        raise InputError("the flags stopped the run before its statistics, so there are no results to return")
    return True


if __name__ == "__main__":
    try:
        sys.exit(0 if _serve() else 1)
    except (SolitonGasError, SystemExit) as ending:
        error = ending.__cause__ if isinstance(ending, SystemExit) else ending
        if not isinstance(error, SolitonGasError):
            raise
        sys.exit(f"error: {' '.join(str(error).splitlines())} [{type(error).__name__}]")
