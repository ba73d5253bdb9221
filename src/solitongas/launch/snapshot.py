"""Recognising a finished run without loading Snakemake, which takes a second.

This only ever confirms that nothing has changed since Snakemake made everything. Any difference, harmless or
not, is left for Snakemake to judge.
"""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from solitongas import plan
from solitongas.config import Config
from solitongas.launch.sources import DRAWING_CODE, code_digest, workflow_root
from solitongas.layout import FIGURES, TABLES, Layout, batch_label, delta_label


class Snapshot:
    """The config, the code, and the size and time of every file that the workflow makes."""

    def __init__(self, config: Config, output: Path) -> None:
        self._file = output / ".snakemake" / "stamps" / "finished"
        folders = (*DRAWING_CODE, workflow_root() / "workflow")
        files = [_state(path) for path in _products(config, Layout(output))]
        state = (plan.statistics_parameters(config), [code_digest(folder) for folder in folders], files)
        self.digest = hashlib.sha256(repr(state).encode()).hexdigest()

    def is_saved(self) -> bool:
        with suppress(OSError):
            return self._file.read_bytes() == self.digest.encode()
        return False

    def save(self) -> None:
        with suppress(OSError):
            self._file.write_bytes(self.digest.encode())


def _state(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = path.stat()
        return status.st_size, status.st_mtime_ns
    return None


def _products(config: Config, layout: Layout) -> Iterator[Path]:
    batches = [batch_label(batch) for batch in plan.batches(config)]
    yield from map(layout.sample, batches)
    for delta in map(delta_label, config.deltas):
        yield from (layout.evolved(delta, batch) for batch in batches)
        yield layout.aggregate(delta)
    yield from map(layout.table, TABLES)
    yield from (layout.figure(name, suffix) for name in FIGURES for suffix in ("pdf", "png"))
    yield from (layout.claims, layout.summary, layout.report)
