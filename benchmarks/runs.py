"""Whole commands against the last release, in processor time summed over all their processes.

Caches are warm, and `make` is timed without its install. Where the time goes, by timers, `perf` and `py-spy`
with AVX2:

- The evolve stage: the solver with the spin field takes 40%. The sums of the transfers and the Python between
  kernels take a tenth or more each, and the start, the Fourier transforms and the look-ups in the spin field
  about 6% each. The snapshot at t = 0 is solved anew for each Δ: it is 1%, and would make samples larger.
- A small run: the figures take half, and within that matplotlib's axes, its layout, its formulas and the
  PDFs' fonts take a tenth to a fifth each. The statistics take a twelfth. The other eleven jobs take 0.5 to
  0.7 s each, mostly for imports.
- Nothing to do: nearly all is the start of Python, with numpy, pydantic and h5py. Snakemake is not loaded.
- `make`: the evolve jobs take two thirds, sampling a tenth, the figures 8%, and the aggregates and the
  statistics about 5% each. Within those, the starts of 24 processes add up to a seventh.
"""

import shutil
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import release
from benchmarks.jobs import Jobs, run_quietly
from benchmarks.table import Row, ratio_row
from benchmarks.timing import Task, children_seconds, take_turns

SMALL = ["--cores=1", "--config", "s_max=14", "length=700", "t_max=300", "realisations=60", "batch_size=20"]
MAKE = [str(Path(__file__).parents[1] / "config/config.yaml")]
# 1,666 samples, twice as many evolved batches, and the four jobs after them.
MANY_JOBS = ["--dry-run", "--quiet", "rules", "--config", "realisations=66640", "batch_size=40"]

#: Makes a task that works in a folder, with the source of the release or else with ours.
Maker = Callable[[Path, Path | None], Task]


def _run(folder: Path, source: Path | None, words: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    run_quietly([sys.executable, "-m", "solitongas", "run", *words], folder, source)


def _afresh(words: list[str], folder: Path, source: Path | None) -> Task:
    def task() -> None:
        shutil.rmtree(folder, ignore_errors=True)
        _run(folder, source, words)

    return task


def _again(folder: Path, source: Path | None) -> Task:
    return partial(_run, folder, source, SMALL)


def _evolve(folder: Path, source: Path | None) -> Task:
    """The second batch of `make`, since only the first keeps trajectories."""
    jobs = Jobs(folder, source)
    jobs.run("sample", jobs.batches[1])
    return partial(jobs.run, "evolve", jobs.batches[1])


#: The name, task and rounds of each row, and the most that it may take of the release's time.
RUNS: list[tuple[str, Maker, int, str]] = [
    ("a whole small run", partial(_afresh, SMALL), 4, "1.1"),
    ("a run with nothing to do", _again, 10, "1.1"),
    ("planning 5,000 jobs", partial(_afresh, MANY_JOBS), 4, "1.1"),
    ("the evolve stage at the paper's size", _evolve, 8, "1.05"),
]
WHOLE_MAKE: list[tuple[str, Maker, int, str]] = [("`make`", partial(_afresh, MAKE), 2, "1.1")]


def measure(folder: Path, rows: list[tuple[str, Maker, int, str]]) -> Iterator[Row]:
    if not (source := release.extract(folder / "source")):
        yield Row("runs against the release", "withheld", f"`git archive {release.COMMIT}` failed")
        return
    sides = {"ours": (folder / "ours", None), "release": (folder / "release", source)}
    for side in sides.values():
        _afresh(SMALL, *side)()  # fills the caches of kernels and of Python
    for name, maker, rounds, must in rows:
        tasks = {key: maker(*side) for key, side in sides.items()}
        ours, theirs = take_turns(tasks, rounds, children_seconds).values()
        detail = f"{np.median(ours):.3g} s against {np.median(theirs):.3g} s; {rounds} rounds"
        yield ratio_row(f"{name}, against release {release.COMMIT}", ours / theirs, None, detail, must)
