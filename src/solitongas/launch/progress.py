"""The time left for a whole run, printed whenever Snakemake finishes a job."""

import logging
import time
from collections.abc import Callable
from datetime import timedelta

from snakemake_interface_logger_plugins.common import LogEvent


class TimeLeft(logging.Filter):
    """Scales the estimated cost of the unfinished jobs by the pace of the finished ones."""

    def __init__(self, unfinished_cost: Callable[[], float], logger: logging.Logger) -> None:
        super().__init__()
        self._unfinished_cost = unfinished_cost
        self._logger = logger
        self._total = unfinished_cost()
        self._start = time.monotonic()

    def filter(self, record: logging.LogRecord) -> bool:
        if getattr(record, "event", None) == LogEvent.PROGRESS:
            left = self._unfinished_cost()
            if 0 < left < self._total:
                done = self._total - left
                seconds = round((time.monotonic() - self._start) * left / done)
                self._logger.info(
                    f"Whole run: {done / self._total:.0%} of the work done, "
                    f"about {timedelta(seconds=seconds)} left"
                )
        return True
