"""Trying a command that may abort or hang, as MPI does, where it cannot take the run with it."""

import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass

from solitongas.stages.ranks import remove_shared_memory


@dataclass(frozen=True)
class Trial:
    stdout: str
    stderr: str
    #: Why the command failed, or empty if it succeeded.
    failure: str

    @property
    def last_words(self) -> str:
        """The last line of stderr, where a Python that failed names the cause."""
        return self.stderr.strip().rpartition("\n")[2] or self.failure


def probe(command: list[str], seconds: float) -> Trial:
    # Files, not pipes, which a stray rank could hold open.
    with (
        tempfile.TemporaryFile("w+", errors="replace") as stdout,
        tempfile.TemporaryFile("w+", errors="replace") as stderr,
    ):
        try:
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr)
        except OSError as error:
            return Trial("", "", str(error))
        with suppress(subprocess.TimeoutExpired):
            process.wait(seconds)
        if hangs := process.poll() is None:
            kill_tree(process.pid)
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)
        stdout.seek(0)
        stderr.seek(0)
        printed, complaint = stdout.read(), stderr.read()
    said = " ".join(word for word in (complaint or printed).split() if word.strip("-*="))[:400]
    failure = f"it said: {said or 'nothing'}" if process.returncode != 0 else ""
    return Trial(printed, complaint, f"no end after {seconds:g} s; {failure}" if hangs else failure)


def kill_tree(pid: int) -> None:
    """Kill a process and its descendants. Its group would not do, since ranks have groups of their own."""
    import psutil  # A job that ends by itself never needs it.

    with suppress(psutil.NoSuchProcess):
        top = psutil.Process(pid)
        for process in [*top.children(recursive=True), top]:
            remove_shared_memory(process.pid)
            with suppress(psutil.NoSuchProcess):
                process.kill()
