"""The command of every rule: start one stage, and copy what it says to its log and to the terminal.

python -m solitongas.launch.job LOG RANKS STAGE [the stage's options]
"""

import os
import shlex
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from solitongas.layout import MPI_STAGES

LAUNCHER_VARIABLE = "SOLITONGAS_LAUNCHER"
SNAKEMAKE_PID_VARIABLE = "SOLITONGAS_SNAKEMAKE_PID"


def stage_command(ranks: str, stage: str, options: list[str]) -> list[str]:
    command = [sys.executable, "-P", "-m", "solitongas.stages", stage, "--ranks", ranks, *options]
    if stage in MPI_STAGES:
        return [*shlex.split(os.environ[LAUNCHER_VARIABLE]), "-n", ranks, *command]
    return command


def _end_with_snakemake(stage: subprocess.Popen[bytes]) -> None:
    """Ranks that outlived a killed run would race with those of the next one."""
    snakemake = int(os.environ.get(SNAKEMAKE_PID_VARIABLE, os.getppid()))
    while os.getppid() == snakemake:
        time.sleep(0.1)
    import psutil

    with suppress(psutil.NoSuchProcess):
        launcher = psutil.Process(stage.pid)
        for process in [*launcher.children(recursive=True), launcher]:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def _copy(line: bytes, log: IO[bytes]) -> None:
    # On a full disk the terminal still gets the cause; after a hang-up the log still does.
    for target in (log.fileno(), sys.stderr.fileno()):
        with suppress(OSError):
            os.write(target, line)


def main(log_path: str, ranks: str, stage: str, *options: str) -> int:
    command = stage_command(ranks, stage, list(options))
    try:
        with Path(log_path).open("wb", buffering=0) as log:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
            )
            threading.Thread(target=_end_with_snakemake, args=[process], daemon=True).start()
            for line in process.stdout or ():
                _copy(line, log)
            if status := process.wait():
                cause = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
                _copy(os.fsencode(f"{shlex.join(command)} {cause}. Log: {Path(log_path).absolute()}\n"), log)
    except OSError as error:
        print(f"error: cannot start {stage} with its log in {log_path}: {error}", file=sys.stderr)
        return 1
    return int(status != 0)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        sys.exit(main(*sys.argv[1:]))
    sys.exit(130)
