"""Starting real runs the way a user does, and looking at what they leave."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
import yaml

CHECKOUT = Path(__file__).resolve().parents[2]
BIN = Path(sys.executable).parent
HANG_SECONDS = 400

TINY = {
    "deltas": [1],
    "s_max": 6,
    "length": 300,
    "realisations": 16,
    "batch_size": 8,
    "groups": 4,
    "t_max": 40,
    "time_points": 5,
    "species_cutoff": 4,
}


def write_config(path, **changes):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump(TINY | changes, allow_unicode=True), encoding="utf-8")
    return path


def not_activated(**variables):
    folders = [folder for folder in os.get_exec_path() if Path(folder) != BIN]
    kept = {name: value for name, value in os.environ.items() if name != "VIRTUAL_ENV"}
    return kept | {"PATH": os.pathsep.join(folders)} | variables


def call(program, *arguments, cwd, succeeds=True, **variables):
    """Everything that the command printed."""
    result = subprocess.run(
        [BIN / program, *map(str, arguments)],
        cwd=cwd,
        env=not_activated(**variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        timeout=HANG_SECONDS,
    )
    assert (result.returncode == 0) == succeeds, result.stdout
    return result.stdout


def run(*arguments, cwd, **options):
    return call("solitongas", "run", *arguments, cwd=cwd, **options)


def in_container(setup, *command, cwd, start="exec", **options):
    """`solitongas COMMAND` after a shell's `setup`, with mounts of its own and no network but loopback."""
    script = f'ip link set lo up; {setup}; {start} "$@"'
    container = [shutil.which("unshare"), "--mount", "--net", "--uts", "sh", "-ec", script, "-"]
    if not container[0] or subprocess.run([*container, "true"], cwd=cwd).returncode:
        pytest.skip("this system allows no private namespace")
    return call(*container, BIN / "solitongas", *command, cwd=cwd, **options)


@contextmanager
def in_background(program, *arguments, cwd, log, **variables):
    with log.open("w") as stream:
        process = psutil.Popen(
            [BIN / program, *map(str, arguments)],
            cwd=cwd,
            env=not_activated(**variables),
            stdout=stream,
            stderr=subprocess.STDOUT,
        )
    try:
        yield process
    finally:
        kill_tree(process)


def kill_tree(process):
    """SIGKILL for a run and all that it started, with no chance for one to react to another's death."""
    if process.poll() is not None:
        return
    process.suspend()
    family = [process, *process.children(recursive=True)]
    for end in (psutil.Process.suspend, psutil.Process.kill):
        for member in family:
            with suppress(psutil.NoSuchProcess):
                end(member)
    process.wait()


def wait_for(condition, seconds=HANG_SECONDS, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause)
    return found


def stamps(output):
    """The identity and time of every file, hidden ones included."""
    files = (path for path in output.rglob("*") if path.is_file())
    return {str(path.relative_to(output)): (path.stat().st_ino, path.stat().st_mtime_ns) for path in files}


def written_since(before, output):
    """The results that are new or replaced, without the keys in their paths and the runs' own folders."""
    changed = {name for name, stamp in stamps(output).items() if before.get(name) != stamp}
    ignored = (".snakemake", "logs", "runs/", "unfinished/")
    return {without_key(name) for name in changed if not name.startswith(ignored)}


def without_key(path):
    return re.sub(r"[-/_][0-9a-f]{12}", "", str(path))


def jobs_since(before, output):
    """The names of the jobs that have been done."""
    changed = (name for name, stamp in stamps(output).items() if before.get(name) != stamp)
    return {without_key(Path(name).stem) for name in changed if name.startswith("logs/usage/")}


def planned(dry_run):
    """The rules of the jobs in what a dry run printed."""
    return set(re.findall(r"^rule (\w+):", dry_run, re.MULTILINE)) - {"all"}


def the(output, pattern):
    [path] = output.glob(pattern)
    return path


def lose_aggregates(output):
    """Under all their names."""
    for pattern in ("aggregates/*.h5", "aggregated/*/*.h5", "runs/*/aggregates/*.h5"):
        for path in output.glob(pattern):
            path.unlink()


def tables(output):
    found = {path.name: path.read_bytes() for path in [*output.glob("tables/*"), output / "claims.json"]}
    assert "species.csv" in found
    return found


def stage_processes(process, stage):
    found = []
    for child in process.children(recursive=True):
        with suppress(psutil.Error):
            if child.cmdline()[3:5] == ["solitongas.stages", stage]:
                found.append(child)
    return found


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
