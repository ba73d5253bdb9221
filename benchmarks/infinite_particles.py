"""Tagged particles in the infinite gas: their cost against the spins and against a sample, and their memory.

A particle is one displacement and a point one transfer, so each is two positions or heights. Every cost
includes finding the origin and the first look at each level. Points t^(2/3) apart share nearly all levels.
Particles of size 1000 lie a thousand times further apart, so each walks the trees of its lower levels anew.
"""

from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

import solitongas as sg
from benchmarks.jobs import Jobs
from benchmarks.table import Row, ratio_row
from benchmarks.timing import children_seconds, compare
from solitongas.config.loading import load

CONFIGS = Path(__file__).parents[1] / "config"
MODEL, SIZE, TIME = sg.Model(s_max=40_000), 1000, 1e9
ROUNDS, ASKED = 5, 1000
FEW, MANY = 1000, 10_000
# A sample follows all sizes at once, which pays if the analysis can pool those near 100.
BANDS = slice(100, 100), slice(90, 111)


def _particles(seeds: Iterator[int]) -> object:
    return sg.InfiniteGas(MODEL, next(seeds)).trajectories([TIME], [SIZE] * ASKED)


def _points(spacing: float, seeds: Iterator[int]) -> object:
    return sg.InfiniteGas(MODEL, next(seeds)).magnetisation([0, TIME], np.arange(ASKED) * spacing)


def _against_points(spacing: float, which: str, *targets: str) -> Row:
    own, points, control = compare(partial(_particles, count()), partial(_points, spacing, count()), ROUNDS)
    detail = f"{1e3 * np.median(own) / ASKED:.2g} ms against {1e3 * np.median(points) / ASKED:.2g} ms"
    name = f"a tagged particle of size {SIZE} at t = 1e9, against a point of the spins, {which}"
    return ratio_row(name, own / points, control, detail, *targets)


def _price(jobs: Jobs) -> np.ndarray:
    """The processor time of sampling and evolving, for each measured particle of each of the `BANDS`."""
    stages = ["sample"] * jobs.config.source_at().stores_samples + ["evolve"]
    seconds = sum(children_seconds(partial(jobs.run, stage, *jobs.batches)) for stage in stages)
    for stage in ("aggregate", "statistics"):
        jobs.run(stage)
    particles = sg.load(jobs.folder).estimates["species"].isel(delta=0, time=-1).particles
    return np.array([seconds / max(1.0, float(particles.sel(species=band).sum())) for band in BANDS])


def _saving(folder: Path) -> Iterator[Row]:
    long, tiny = load([CONFIGS / "long.yaml"]), {"s_max": 100, "times": (9,), "realisations": 2}
    _price(Jobs(folder / "first", boundary="open", length=4e5, **tiny))  # these two compile
    _price(Jobs(folder / "second", boundary="infinite", tagged_species=(100,), **tiny))
    keys = {"s_max": long.s_max, "times": (long.t_max,), "realisations": 20, "batch_size": 20}
    placed = _price(Jobs(folder / "open", boundary="open", length=long.length, kept_trajectories=0, **keys))
    counted = _price(
        Jobs(folder / "infinite", boundary="infinite", tagged_species=(100,), tagged_count=2500, **keys)
    )
    for index, (which, *targets) in enumerate([("size 100", "30", "150"), ("any size from 90 to 111",)]):
        name = f"times cheaper than the open sample, for a particle of {which} at t = 1e6"
        detail = f"{1e3 * counted[index]:.2g} ms against {1e3 * placed[index]:.2g} ms"
        yield Row(name, f"{placed[index] / counted[index]:.0f}", detail, *targets)


def _memory(folder: Path) -> Row:
    peaks, keys = [], {"boundary": "infinite", "s_max": 4000, "times": (1e6,), "tagged_species": (100,)}
    for tagged in (FEW, FEW, MANY):  # the first compiles
        jobs = Jobs(folder, **keys, tagged_count=tagged, realisations=2)
        peaks.append(jobs.run("evolve", jobs.batches[0]))
    name = f"infinite gas, memory at {MANY:,} against {FEW:,} tagged particles"
    return Row(name, f"{peaks[2] / peaks[1]:.2f}", f"{peaks[2]:.0f} MB against {peaks[1]:.0f} MB", "flat")


def measure(folder: Path) -> Iterator[Row]:
    yield _against_points(TIME ** (2 / 3), "t^(2/3) apart", "3", "1")
    yield _against_points(1 / MODEL.densities[SIZE - 1] * 2, "as far apart as those particles")
    yield from _saving(folder)
    yield _memory(folder / "memory")
