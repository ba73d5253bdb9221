"""Slurm's commands, and what a run has to see to before it hands jobs to them."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from solitongas.errors import LaunchError

#: Within the output folder. It tells a local run that Slurm may still have jobs for that folder.
USED_SLURM = Path(".snakemake", "used_slurm")
_LEFTOVER_SECONDS = 300

#: What sbatch says of a limit on submitted jobs, of maintenance and of an outage. One that hung says nothing.
PASSING_OBSTACLE = re.compile(
    "SubmitJob|MaxJobCount|queue full|temporarily un|Rate limit|inactive or drain|drained or reserved"
    "|submissions disabled|Unable to contact|timed out|Zero Bytes|standby mode|message was ''"
)
#: What else is said of a request that will never be accepted. After any other failure, the job may be queued.
REFUSAL = re.compile(
    "(?i)invalid|not available|not allowed|permitted|violates|unspecified error|unrecognized|denied|must be"
)


class Row(NamedTuple):
    """What squeue says of one job."""

    state: str
    reason: str = ""
    name: str = ""
    comment: str = ""


@dataclass
class Queue:
    """Runs squeue and scancel, and tells the user once of an outage and once of its end."""

    tell: Callable[[str], object] = print
    #: The seconds between two queries. Jean Zay allows two a minute.
    pause: float = 40
    is_out: bool = False

    @property
    def patience(self) -> float:
        """The seconds after which a command counts as hung. Slurm's own time-out is 10 s by default."""
        return 12 + 2 * self.pause

    def rows(self, *selection: str) -> dict[str, Row] | None:
        """This user's jobs by their ids, hidden partitions included, or None if Slurm did not answer."""
        options = ["--me", "--all", "--array", "--noheader", "--format=%i|%T|%r|%j|%k"]
        printed, failure = self._run("squeue", *options, *selection)
        if failure and not self.is_out:
            self.tell(f"A call to Slurm failed ({failure}). The run waits, and asks every {self.pause:g} s.")
        elif self.is_out and not failure:
            self.tell("Slurm answers again.")
        self.is_out = bool(failure)
        cells = (line.strip().split("|", 4) for line in printed.splitlines() if "|" in line)
        return None if failure else {number: Row(*row) for number, *row in cells}

    def cancel(self, *selection: str) -> bool:
        """Whether scancel succeeded."""
        return not self._run("scancel", *selection)[1]

    def _run(self, *command: str) -> tuple[str, str]:
        """What a command printed, and why it failed if it did."""
        try:
            done = subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                errors="replace",
                timeout=self.patience,
                # A user's defaults, such as SQUEUE_PARTITION, would hide jobs.
                env={k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))},
                # Ctrl-C must not reach it, or it would look like an outage.
                start_new_session=True,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return "", f"{command[0]}: {getattr(error, 'strerror', 'no answer')}"
        failure = " ".join(done.stderr.split()) or f"{command[0]} failed"
        return done.stdout, failure if done.returncode else ""


def require_submittable(output: Path) -> None:
    # Snakemake pastes the first path into a job script without quotes, and the second in Python's quotes.
    if set(sys.executable) & set(" '\"$`\\&;()"):
        raise LaunchError(
            f"Slurm jobs cannot start {sys.executable}. Build the environment in a plainer path."
        )
    characters = set(str(output))
    if characters & set("\\%") or ("'" in characters and characters & set('"$`')):
        raise LaunchError(
            f"Slurm jobs cannot write to {output}. Choose an output without \\ or %, "
            'and without an apostrophe beside $, " or `.'
        )
    if not shutil.which("sbatch"):
        raise LaunchError("found no sbatch. Run this on a login node, or leave --profile out to run here.")


def folder_tag(output: Path) -> str:
    """A word in the names of all jobs that write to this folder, by which a later run finds them."""
    return f"sg-{hashlib.sha256(os.fsencode(output)).hexdigest()[:12]}"


def cancel_leftover_jobs(output: Path, queue: Queue | None = None, submits: bool = False) -> list[str]:
    """End the jobs that a killed run left in the queue, so that no two jobs write the same file.

    Slurm is asked only if this run `submits` jobs, or an earlier one did.
    """
    queue = queue or Queue()
    if not (submits or (output / USED_SLURM).exists()) or not shutil.which("squeue"):
        return []
    cancelled: set[str] = set()
    deadline = time.monotonic() + _LEFTOVER_SECONDS
    while time.monotonic() < deadline:
        rows = queue.rows()
        jobs = [number for number, row in (rows or {}).items() if folder_tag(output) in row.name]
        if jobs:
            queue.cancel(*jobs)
            cancelled.update(jobs)
        elif rows is not None:
            return sorted(cancelled)
        time.sleep(queue.pause)
    cause = "Slurm does not answer" if queue.is_out else f"Slurm jobs {', '.join(jobs)} have not ended"
    raise LaunchError(f"an earlier run may still be writing to {output}: {cause}. Try again later.")
