"""The time left for a whole run, printed whenever Snakemake finishes a job."""

import logging
import time
from datetime import timedelta

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent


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
            logger.info(f"Whole run: {done / self._total:.0%} of the work done, about {remaining} left")
        return True
