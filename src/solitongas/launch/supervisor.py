"""The command of every rule: start one stage, and copy what it says to its log and to the terminal.

python -m solitongas.launch.supervisor LOG RANKS STAGE [the stage's options]
"""

import os
import shlex
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import IO

from solitongas.launch.checks.probe import kill_tree
from solitongas.launch.environment import keep_ignoring_hangups
from solitongas.launch.locations import python
from solitongas.stages.ranks import LAUNCHER_VARIABLE
from solitongas.storage.layout import MPI_STAGES

#: If set, what a stage says reaches the terminal only if it fails.
BRIEF_VARIABLE = "SOLITONGAS_BRIEF"
SNAKEMAKE_PID_VARIABLE = "SOLITONGAS_SNAKEMAKE_PID"
_LINES_OF_A_FAILURE = 200


def stage_command(ranks: str, stage: str, options: list[str]) -> list[str]:
    command = python("stages", stage, "--ranks", ranks, *options)
    if stage not in MPI_STAGES:
        return command
    launcher = shlex.split(os.environ[LAUNCHER_VARIABLE])
    return [*launcher, "-n", ranks, *command] if launcher else [*command, "--alone"]


def _end_with_snakemake(stage: subprocess.Popen[bytes]) -> None:
    """Kill the stage once Snakemake is gone, or its ranks would race with those of the next run."""
    snakemake = int(os.environ.get(SNAKEMAKE_PID_VARIABLE, os.getppid()))
    while os.getppid() == snakemake:
        time.sleep(0.1)
    kill_tree(stage.pid)


def _write(target: int, text: bytes) -> None:
    # On a full disk the terminal still gets the cause; after a hang-up the log still does.
    with suppress(OSError):
        os.write(target, text)


def _follow(command: list[str], log: IO[bytes]) -> int:
    process = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    try:
        threading.Thread(target=_end_with_snakemake, args=[process], daemon=True).start()
        held_back = deque[bytes](maxlen=_LINES_OF_A_FAILURE)
        for line in process.stdout or ():
            _write(log.fileno(), line)
            held_back.append(line) if BRIEF_VARIABLE in os.environ else _write(sys.stderr.fileno(), line)
        if (status := process.wait()) and held_back:
            _write(sys.stderr.fileno(), b"".join([b"\n", *held_back]))
        return status
    except KeyboardInterrupt:
        # A launcher takes its time over an interrupt, and srun ignores the first.
        kill_tree(process.pid)
        raise


def main(log_path: str, ranks: str, stage: str, *options: str) -> int:
    keep_ignoring_hangups()
    command = stage_command(ranks, stage, list(options))
    try:
        with Path(log_path).open("wb", buffering=0) as log:
            if status := _follow(command, log):
                cause = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
                line = f"{shlex.join(command)} {cause}. Log: {Path(log_path).absolute()}\n"
                for target in (log, sys.stderr):
                    _write(target.fileno(), os.fsencode(line))
            return int(bool(status))
    except OSError as error:
        print(f"error: cannot run {stage} with its log in {log_path}: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        sys.exit(main(*sys.argv[1:]))
    sys.exit(130)
