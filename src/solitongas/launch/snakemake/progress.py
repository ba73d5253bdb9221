"""The time left for a whole run, printed whenever Snakemake finishes a job."""

import logging
import math
import sys
import time
from contextlib import suppress
from datetime import timedelta

from snakemake_interface_logger_plugins.common import LogEvent

from solitongas.launch.snakemake import brief
from solitongas.launch.snakemake.internals import logger

_SECONDS_BETWEEN_LINES = 60


class TimeLeft(logging.Filter):
    """Scales the estimated seconds of the unfinished jobs by the pace of the finished ones."""

    def __init__(self, seconds_by_job_id: dict[int, float]) -> None:
        super().__init__()
        self._unfinished = seconds_by_job_id
        self._total = sum(seconds_by_job_id.values())
        self._start = time.monotonic()

    def filter(self, record: logging.LogRecord) -> bool:
        event = getattr(record, "event", None)
        if event == LogEvent.JOB_FINISHED:
            self._unfinished.pop(getattr(record, "job_id", -1), None)
        elif event == LogEvent.PROGRESS and 0 < (left := sum(self._unfinished.values())) < self._total:
            done = self._total - left
            remaining = timedelta(seconds=round((time.monotonic() - self._start) * left / done))
            self._show(f"Whole run: {done / self._total:.0%} of the work done, about {remaining} left")
        return True

    def _show(self, line: str) -> None:
        logger.info(line)

    def end(self) -> None:
        """Clear what is shown of the progress, once the last job has ended."""


class ProgressLine(TimeLeft):
    """Shows the time left in one line that a terminal overwrites, or in a new line each minute in a file."""

    _shown = -math.inf

    def _show(self, line: str) -> None:
        if sys.stderr.isatty():
            # The cursor goes back, so that whatever is printed next takes the line's place.
            with suppress(OSError):
                print(f"\x1b[K{line}", end="\r", file=sys.stderr, flush=True)
        elif time.monotonic() - self._shown >= _SECONDS_BETWEEN_LINES:
            self._shown = time.monotonic()
            brief.say(line)

    def end(self) -> None:
        if sys.stderr.isatty():
            self._show("")
