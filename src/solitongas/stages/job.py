"""The description of a job that a stage is handed, and how the job reports its progress."""

import sys
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from solitongas.config import Config
from solitongas.config.batches import batches
from solitongas.errors import StorageError
from solitongas.storage import overtaken
from solitongas.storage.layout import Layout, batch_label, delta_label

Item = TypeVar("Item")
_SECONDS_BETWEEN_REPORTS = 3.0


@dataclass(frozen=True)
class Job:
    """One job of a stage: its config, and the Δ and the batch that it works on, if the stage has them."""

    name: str
    config: Config
    delta: float = 1.0
    batch: range = range(0)
    #: The folder that a relative `output` of the config is taken from.
    folder: Path = Path()

    @property
    def layout(self) -> Layout:
        return Layout(self.folder / self.config.output)

    def require_unmarked_inputs(self, stage: str) -> None:
        """Raise if an input of this job is marked as out of date.

        Flags such as --allowed-rules can start a job before those that would make its inputs again.
        """
        within, delta, marked = Layout(Path()), delta_label(self.delta), overtaken.marks(self.layout.root)
        inputs = {
            "evolve": [within.sample(batch_label(self.batch))],
            "aggregate": (within.evolved(delta, batch_label(batch)) for batch in batches(self.config)),
            "statistics": (within.aggregate(delta_label(each)) for each in self.config.deltas),
        }
        for path in filter(marked.get, inputs.get(stage, ()) if marked else ()):
            raise StorageError(f"{path} has to be made again first ({marked[path]}): run the whole workflow.")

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
