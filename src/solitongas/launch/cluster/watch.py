"""The rule on what has become of a Slurm job.

A job is watched until it is known to have ended, and a query that failed says nothing. One that has left the
queue, or stays in a final state, is judged by its output, which appears only when it is complete.
"""

import re
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from solitongas.launch.cluster.slurm import Queue, Row

_PASSING = re.compile(
    "PENDING|RUNNING|CONFIGURING|POWER_UP_NODE|REQUEUED|REQUEUE_FED|EXPEDITING|RESIZING|SIGNALING|UPDATE_DB"
)
_FINAL = re.compile(
    "COMPLETED|FAILED|CANCELLED|TIMEOUT|DEADLINE|OUT_OF_MEMORY|PREEMPTED|NODE_FAIL|BOOT_FAIL|LAUNCH_FAILED"
    "|RECONFIG_FAIL|REVOKED"
)
# States, and reasons for pending, that Slurm or a person will lift. A new job would override that person.
_PAUSED = re.compile(
    "SUSPENDED|STOPPED|STAGE_OUT|JobHeld(User|Admin)|.*in.held.state.*|Partition(Down|Inactive)"
)
# A node that hangs keeps an ended job in this state. Only an output that appears whole can tell how it ended.
_CLEANING_UP = "COMPLETING"
# Reasons for pending that nobody will lift. So are the states that are not named above, such as REQUEUE_HOLD.
_NEVER_STARTS = re.compile(
    r".*requeued.held|JobHoldMaxRequeue|DependencyNeverSatisfied|BadConstraints|Invalid(Account|QOS)"
    r"|(Account|QOS)NotAllowed|Partition(TimeLimit|Config)|(Assoc|QOS)Max.*PerJob.*"
)
# What is said of a request that will never be accepted. After any other failure, the job may be queued.
_REFUSED = re.compile("(?i)invalid|not available|not allowed|unspecified error|unrecognized|denied|must be")

# How many checks in a row must agree. Slurm may show a final state for a moment before it requeues a job.
_CHECKS_TO_END, _CHECKS_TO_TELL, _CHECKS_TO_GIVE_UP = 2, 3, 6
_UNLISTED = "not listed"
_ADVICE = {
    "TIMEOUT": "Raise max_runtime or the rule's runtime",
    "OUT_OF_MEMORY": "Raise the rule's mem_mb",
    "PREEMPTED": "Raise --retries or choose another partition",
}


class Job:
    """One attempt at a job. Create it before the submission, when any file on disk is still an older one."""

    def __init__(self, name: str, comment: str, outputs: Sequence[Path], is_atomic: bool = True) -> None:
        """Unless the job `is_atomic`, as a user's own rule need not be, it may leave half a file."""
        self.name, self.comment, self.is_atomic = name, comment, is_atomic
        self._before = {path: _identity(path) for path in outputs}
        #: Slurm's id, or None until sbatch or the queue has given it.
        self.id: str | None = None
        #: What sbatch said, if it failed.
        self.complaint = ""
        #: What the latest checks found, how many in a row did, and the time of the first.
        self.status, self.checks, self.since = "", 0, 0.0

    def has_output(self) -> bool:
        return all(_identity(path) not in (None, before) for path, before in self._before.items())

    def last_words(self, cause: str, log: object) -> str:
        """The line for a job that has no retry left: the job, the cause and the next step."""
        advice = _ADVICE.get(self.status, f"Mend the cause (see {log})" if log else "Mend the cause")
        return f"{self.name} has no retry left: {cause}. {advice}, then type the same command again."


class Watch:
    """Judges the jobs of one run, which all have the same name in Slurm."""

    def __init__(self, queue: Queue, name: str, latency: float) -> None:
        """`latency` is the seconds that a new file may take to show on this node."""
        self._queue, self._name, self._latency = queue, name, latency
        self._known_ids: set[str | None] = set()

    def may_be_queued(self, job: Job, complaint: str) -> bool:
        """Whether a job has to be watched although its sbatch failed, as one that timed out does."""
        job.complaint = " ".join(complaint.split()).removesuffix(".")
        if _REFUSED.search(complaint):
            return False
        self._queue.note_failure(job.complaint)
        return True

    def check(self, jobs: Sequence[Job]) -> dict[Job, str]:
        """Ask Slurm once. Returns the jobs that have ended, each with the cause of its failure or with ""."""
        self._known_ids |= {job.id for job in jobs}
        if (rows := self._queue.rows(self._name)) is None:
            return {}
        strays = {row.comment: number for number, row in rows.items() if number not in self._known_ids}
        for job in jobs:
            job.id = job.id or strays.pop(job.comment, None)
        self._known_ids |= {job.id for job in jobs}
        causes = {job: self._judge(job, rows.get(job.id or "", Row(_UNLISTED))) for job in jobs}
        return {job: cause for job, cause in causes.items() if cause is not None}

    def _judge(self, job: Job, row: Row) -> str | None:
        """The cause of a job's failure, "" for a success, or None while it has to be watched."""
        is_blocked = _PAUSED.fullmatch(row.reason) or _NEVER_STARTS.fullmatch(row.reason)
        status = row.reason if row.state == "PENDING" and is_blocked else row.state
        if status != job.status:
            job.status, job.checks, job.since = status, 0, time.monotonic()
        job.checks += 1
        if status == "COMPLETED" or (status == _UNLISTED and job.has_output()):
            return ""
        if status == _UNLISTED:
            is_lost = job.checks >= _CHECKS_TO_END and time.monotonic() - job.since >= self._latency
            cause = f"Slurm job {job.id} left the queue without its output" if job.id else job.complaint
            return cause if is_lost else None
        if _PASSING.fullmatch(status):
            return None
        is_final = _FINAL.fullmatch(status)
        is_paused = _PAUSED.fullmatch(status) or (status == _CLEANING_UP and not job.is_atomic)
        if job.checks == _CHECKS_TO_TELL:
            waits = f"The run waits for it. To have it submitted anew, type: scancel {job.id}"
            way_out = waits if is_paused else "If that lasts, it is cancelled, and judged by its output."
            self._queue.tell(f"{job.name}, Slurm job {job.id}, stays in the state {status!r}. {way_out}")
        if is_paused or job.checks < (_CHECKS_TO_END if is_final else _CHECKS_TO_GIVE_UP):
            return None
        # Also a job that has ended is cancelled, or Slurm could still requeue it beside its retry.
        if not self._queue.cancel(str(job.id)) and not is_final:
            return None
        if job.is_atomic and job.has_output():
            return ""
        return f"Slurm job {job.id} {'ended as' if is_final else 'was stuck in the state'} {status!r}"


def _identity(path: Path) -> tuple[int, int] | None:
    """What tells a file from one that replaces it, or None if it is missing."""
    with suppress(OSError):
        status = path.stat()
        return status.st_ino, status.st_mtime_ns
    return None
