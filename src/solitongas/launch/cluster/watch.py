"""The rule on what has become of a Slurm job.

A job is watched until it is known to have ended, and a query that failed says nothing. One that has left the
queue, or stays in a final state, is judged by its output, which appears only when it is complete.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from solitongas.launch.cluster.slurm import PASSING_OBSTACLE, Queue, Row

_FINAL = re.compile(
    "COMPLETED|FAILED|CANCELLED|TIMEOUT|DEADLINE|OUT_OF_MEMORY|PREEMPTED|NODE_FAIL|BOOT_FAIL|LAUNCH_FAILED"
    "|RECONFIG_FAIL"
)
# The only wait that a new job would end. Any other would meet the same obstacle, or override a person.
_HELD_AFTER_LAUNCH = re.compile(".*failed.requeued.held|JobHoldMaxRequeue")
# A node that hangs keeps an ended job in this state. Only an output that appears whole can tell how it ended.
_CLEANING_UP = "COMPLETING"
# Another cluster of the federation has started the job. This one keeps its row until some time after its end.
_ELSEWHERE = "REVOKED"
_UNREMARKABLE = ("RUNNING", "Priority", "Resources", "None", _ELSEWHERE)
_UNLISTED = "not listed"

# How many checks in a row must agree. Slurm may show a final state for a moment before it requeues a job.
_CHECKS_TO_END, _CHECKS_TO_TELL, _CHECKS_TO_GIVE_UP = 2, 3, 6


class Job:
    """One attempt at a job. Create it before the submission, when any file on disk is still an older one."""

    def __init__(self, name: str, comment: str, outputs: Sequence[Path], is_atomic: bool = True) -> None:
        """Unless the job `is_atomic`, as a user's own rule need not be, it may leave half a file."""
        self.name, self.comment, self.is_atomic = name, comment, is_atomic
        self._before = {path: _identity(path) for path in outputs}
        #: Slurm's id, or None until sbatch or the queue has given it.
        self.id: str | None = None
        #: What the latest sbatch said, if it failed.
        self.complaint = ""
        #: What the latest checks found, and how many in a row did.
        self.status, self.checks = "", 0

    def has_output(self) -> bool:
        return all(_identity(path) not in (None, before) for path, before in self._before.items())


class JobJudge:
    """Judges the jobs of one run, which all have the same name in Slurm."""

    def __init__(self, queue: Queue, name: str, latency: float) -> None:
        """`latency` is the seconds that a new file may take to show on this node."""
        self._queue, self._name, self._latency = queue, name, latency
        self._known_ids: set[str | None] = set()
        self._told: set[str] = set()

    def check(self, jobs: Sequence[Job]) -> dict[Job, str]:
        """Ask Slurm once. Returns the jobs that have ended, each with the cause of its failure or with ""."""
        if (rows := self._queue.rows("--states=all", f"--name={self._name}")) is None:
            return {}
        strays = {row.comment: number for number, row in rows.items() if number not in self._known_ids}
        for job in jobs:
            job.id = job.id or strays.pop(job.comment, None)
        self._known_ids |= {job.id for job in jobs}
        causes = {job: self._judge(job, rows.get(job.id or "", Row(_UNLISTED))) for job in jobs}
        return {job: cause for job, cause in causes.items() if cause is not None}

    def _judge(self, job: Job, row: Row) -> str | None:
        """The cause of a job's failure, "" for a success, or None while it has to be watched."""
        status = row.reason if row.state in ("PENDING", "REQUEUE_HOLD") else row.state
        job.status, job.checks = status, job.checks + 1 if status == job.status else 1
        is_out_of_sight = status == _UNLISTED or (status == _ELSEWHERE and job.is_atomic)
        if status == "COMPLETED" or (is_out_of_sight and job.has_output()):
            return ""
        if status == _UNLISTED:
            return self._judge_unlisted(job) if job.checks >= _CHECKS_TO_END else None
        is_final = _FINAL.fullmatch(status)
        is_stuck = _HELD_AFTER_LAUNCH.fullmatch(status) or (status == _CLEANING_UP and job.is_atomic)
        if job.checks == _CHECKS_TO_TELL and status not in _UNREMARKABLE:
            waits = f"The run waits for such jobs. To have this one submitted anew, type: scancel {job.id}"
            way_out = "If that lasts, it is cancelled, and judged by its output." if is_stuck else waits
            self._tell_once(status, f"Slurm keeps {job.name}, job {job.id}, at {status!r}. {way_out}")
        if not (is_final or is_stuck) or job.checks < (_CHECKS_TO_END if is_final else _CHECKS_TO_GIVE_UP):
            return None
        # Also a job that has ended is cancelled, or Slurm could still requeue it beside its retry.
        if not self._queue.cancel(str(job.id)) and not is_final:
            return None
        if job.is_atomic and job.has_output():
            return ""
        return f"Slurm job {job.id} {'ended as' if is_final else 'was stuck in the state'} {status!r}"

    def _judge_unlisted(self, job: Job) -> str | None:
        if job.id:
            is_lost = (job.checks - 1) * self._queue.pause >= self._latency
            return f"Slurm job {job.id} left the queue without its output" if is_lost else None
        if found := PASSING_OBSTACLE.search(job.complaint):
            self._tell_once(found[0], f"{job.name} is not accepted yet ({job.complaint}). The run waits.")
        return job.complaint

    def _tell_once(self, subject: str, line: str) -> None:
        """What holds up one job usually holds up dozens."""
        if subject not in self._told:
            self._told.add(subject)
            self._queue.tell(line)


def _identity(path: Path) -> tuple[int, int] | None:
    """What tells a file from one that replaces it, or None if it is missing."""
    with suppress(OSError):
        status = path.stat()
        return status.st_ino, status.st_mtime_ns
    return None
