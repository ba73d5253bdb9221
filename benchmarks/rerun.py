"""`solitongas run` on a finished run."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.jobs import run_quietly
from benchmarks.table import Row
from benchmarks.timing import fastest, wall_seconds

# The default config in two small batches: what is computed does not matter to a repeated run.
CONFIG = "realisations: 80\nbatch_size: 40\n"
ROUNDS = 5


def measure(folder: Path) -> Iterator[Row]:
    folder.mkdir()
    (folder / "config.yaml").write_text(CONFIG)
    run = partial(run_quietly, [sys.executable, "-m", "solitongas", "run", "config.yaml"], folder)
    run()
    seconds = fastest({"run": run}, ROUNDS, wall_seconds)["run"]
    yield Row("`solitongas run` with nothing to do", f"{seconds:.2f} s", "two batches, two Δ", "3 s", "1 s")
