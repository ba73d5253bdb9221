"""The description of a job that a stage is handed, and how the job reports its progress."""

import sys
import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from solitongas.config import Config
from solitongas.runs.plan import Plan

Item = TypeVar("Item")
_SECONDS_BETWEEN_REPORTS = 3.0


@dataclass(frozen=True)
class Job:
    """One job of a stage: the run's plan, and the Δ and the batch that it works on, if the stage has them."""

    name: str
    plan: Plan
    delta: float = 1.0
    batch: range = range(0)
    #: The folder that a relative `output` of the config is taken from.
    folder: Path = Path()
    #: Wraps the function that works one part, with the checks that plug-ins need.
    checked: Callable[[Any], Any] = lambda work: work

    @property
    def config(self) -> Config:
        return self.plan.config

    @property
    def output(self) -> Path:
        return self.folder / self.config.output

    def say(self, message: str) -> None:
        sys.stderr.write(f"{self.name}: {message}\n")
        sys.stderr.flush()

    def with_progress(self, items: Collection[Item]) -> Iterator[Item]:
        """Yield the items, and report the share done and the time left, in whole lines that suit a log."""
        total = len(items)
        start = reported = time.monotonic()
        for done, item in enumerate(items, 1):
            yield item
            now = time.monotonic()
            if now - reported >= _SECONDS_BETWEEN_REPORTS and done < total:
                from tqdm import tqdm  # A short job never needs it.

                reported = now
                line = "{percentage:.0f}% after {elapsed}, {remaining} left"
                self.say(tqdm.format_meter(done, total, now - start, bar_format=line))
