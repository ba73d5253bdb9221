"""Slurm's commands, and what a run has to see to before it hands jobs to them."""

import hashlib
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from solitongas.errors import LaunchError

#: Within the output folder. It tells a local run that Slurm may still have jobs for that folder.
USED_SLURM = Path(".snakemake", "used_slurm")
_LEFTOVER_SECONDS = 300


class Row(NamedTuple):
    """What squeue says of one job."""

    state: str
    reason: str = ""
    comment: str = ""


@dataclass
class Queue:
    """Runs squeue and scancel, and tells the user once of an outage and once of its end."""

    tell: Callable[[str], object] = print
    #: The seconds between two queries. Jean Zay allows two a minute.
    pause: float = 40
    #: The clusters that jobs were sent to by name, on a site that has several.
    clusters: Collection[str] = ()
    is_out: bool = False

    @property
    def patience(self) -> float:
        """The seconds after which a command counts as hung. Slurm's own time-out is 10 s by default."""
        return 12 + 2 * self.pause

    def rows(self, name: str) -> dict[str, Row] | None:
        """The jobs of this name by their ids, or None if Slurm did not answer."""
        lines = self.squeue("--states=all", "--array", f"--name={name}", "--format=%i|%T|%r|%k")
        cells = (line.strip().split("|", 3) for line in lines or () if "|" in line)
        return None if lines is None else {number: Row(*row) for number, *row in cells}

    def squeue(self, *options: str) -> list[str] | None:
        """The lines on this user's jobs, hidden partitions included, or None if Slurm did not answer."""
        printed, failure = self._run("squeue", "--me", "--all", "--noheader", *options)
        if failure:
            self.note_failure(failure)
            return None
        if self.is_out:
            self.is_out = False
            self.tell("Slurm answers again.")
        return printed.splitlines()

    def cancel(self, *selection: str) -> bool:
        """Whether scancel succeeded."""
        return not self._run("scancel", *selection)[1]

    def note_failure(self, failure: str) -> None:
        if not self.is_out:
            self.is_out = True
            self.tell(f"A call to Slurm failed ({failure}). The run waits, and asks every {self.pause:g} s.")

    def _run(self, *command: str) -> tuple[str, str]:
        """What a command printed, and why it failed if it did."""
        try:
            done = subprocess.run(
                [*command, *[f"--clusters={','.join(self.clusters)}"] * bool(self.clusters)],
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
    # The jobs of releases up to 9717caa have no tag, and are known by their log folder.
    logs, queue = output / ".snakemake" / "slurm_logs", queue or Queue()
    if not (submits or logs.is_dir() or (output / USED_SLURM).exists()) or not shutil.which("squeue"):
        return []
    cancelled: set[str] = set()
    deadline = time.monotonic() + _LEFTOVER_SECONDS
    while time.monotonic() < deadline:
        lines = queue.squeue("--Format=JobID:40,Name:200,STDOUT:4096")
        jobs = [line.split()[0] for line in lines or () if folder_tag(output) in line or f" {logs}/" in line]
        if jobs:
            queue.cancel(*jobs)
            cancelled.update(jobs)
        elif lines is not None:
            return sorted(cancelled)
        time.sleep(queue.pause)
    cause = "Slurm does not answer" if queue.is_out else f"Slurm jobs {', '.join(jobs)} have not ended"
    raise LaunchError(f"an earlier run may still be writing to {output}: {cause}. Try again later.")
