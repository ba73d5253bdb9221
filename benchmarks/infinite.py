"""The infinite gas: how its cost grows with time, what it saves, and its memory.

A point is one transfer, so two values of M. Each time has the least s_max that is advised for it and points
t^(2/3) apart, and every cost includes finding the origin and the first look at each level. The levels that
have other particles near the next point grow in number as t^(2/9), which alone makes 1e12 cost 22 times 1e6.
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
ROUNDS = 5
# Of `make longer`. An error from so few is itself uncertain by a sixth, and the saving by a third.
SAMPLES = 20
FEW, MANY = 1000, 10_000


def _keys(time: float) -> dict[str, object]:
    return {"boundary": "infinite", "s_max": round(40 * time ** (1 / 3)), "times": (time,)}


def _transfers(time: float, points: int, seeds: Iterator[int]) -> object:
    gas = sg.InfiniteGas(sg.Model(s_max=_keys(time)["s_max"]), next(seeds))
    return gas.magnetisation([0, time], np.arange(points) * time ** (2 / 3))


def _growth(points: int) -> Row:
    late, early, control = compare(*(partial(_transfers, t, points, count()) for t in (1e12, 1e6)), ROUNDS)
    detail = f"{1e3 * np.median(late) / points:.2g} ms against {1e3 * np.median(early) / points:.2g} ms"
    return ratio_row(
        "infinite gas, a point at t = 1e12 against 1e6", late / early, control, detail, "40", "15"
    )


def _price(jobs: Jobs) -> float:
    """The processor time of sampling and evolving, for an error of 0.4% in the last variance."""
    stages = ["sample"] * jobs.config.source_at().stores_samples + ["evolve"]
    seconds = sum(children_seconds(partial(jobs.run, stage, *jobs.batches)) for stage in stages)
    for stage in ("aggregate", "statistics"):
        jobs.run(stage)
    last = sg.load(jobs.folder).estimates["spin_transfer"].isel(delta=0, time=-1)
    return seconds * float(last.variance_error / last.variance / 0.004) ** 2


def _saving(folder: Path) -> Row:
    longer = load([CONFIGS / "longer.yaml"])
    keys = {key: getattr(longer, key) for key in longer.model_fields_set - {"output", "deltas"}}
    _price(Jobs(folder / "compiling", boundary="open", s_max=5, length=400, times=(9,), realisations=4))
    placed = _price(Jobs(folder / "open", **keys | {"realisations": SAMPLES, "batch_size": SAMPLES}))
    counted = _price(Jobs(folder / "infinite", **_keys(longer.t_max), realisations=40, cuts=4000))
    detail = f"{counted:.0f} s against {placed:.0f} s for an error of 0.4%"
    name = "infinite gas, times cheaper than `make longer` at t = 1e7"
    return Row(name, f"{placed / counted:.0f}", detail, "15", "50")


def _memory(folder: Path) -> Row:
    peaks = []
    for cuts in (FEW, FEW, MANY):  # the first compiles
        jobs = Jobs(folder, **_keys(1e9), cuts=cuts, realisations=2)
        peaks.append(jobs.run("evolve", jobs.batches[0]))
    name = f"infinite gas, memory at {MANY:,} against {FEW:,} points"
    return Row(name, f"{peaks[2] / peaks[1]:.2f}", f"{peaks[2]:.0f} MB against {peaks[1]:.0f} MB", "flat")


def measure(folder: Path) -> Iterator[Row]:
    yield _growth(load([CONFIGS / "infinite.yaml"]).cuts)
    yield _saving(folder)
    yield _memory(folder / "memory")
