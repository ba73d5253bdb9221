"""Peak resident memory of the stages, as it grows with particles and with realisations.

The parts, in bytes a particle by `tracemalloc`: a `State` takes 24, and `sg.sample` 64 at its peak. A
`Motion` takes 52, or 76 if the state is not in the solver's order, and 16 more once it gives the spin field.
The result of `sg.evolve` takes 16 for each time.
"""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.jobs import Jobs, run_quietly
from benchmarks.table import Row

FEW, MANY = 10_000, 100_000
# Quick to simulate. Its transfers still fill 100 MB, which a stage that held them all would show.
QUICK_GAS = {"s_max": 64, "length": 200, "t_max": 80, "time_points": 4}
WIDE_ENSEMBLE = """
import pathlib, resource
import numpy as np
import solitongas as sg

def wide(snapshot):
    return np.sin(np.arange(5000) + snapshot.positions[snapshot.in_bulk].sum())

sg.ensemble(wide, deltas=[1], s_max=14, length=700, realisations=60, t_max=40)
pathlib.Path("peak").write_text(str(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))
"""


def measure(folder: Path) -> Iterator[Row]:
    yield _per_particle(folder / "open")
    yield from _by_realisations(folder / "many")
    yield _wide_ensemble(folder)


def _wide_ensemble(folder: Path) -> Row:
    """The whole process. The first of the two fills the kernel cache, since the compiler is not counted."""
    for _ in range(2):
        run_quietly([sys.executable, "-c", WIDE_ENSEMBLE], folder)
    peak = int((folder / "peak").read_text()) * (1 if sys.platform == "darwin" else 1024) / 1e6
    detail = "32 times and 40 groups, whose sums take 358 MB"
    return Row("`sg.ensemble` of 5000 numbers, peak memory in MB", f"{peak:.0f}", detail, "700")


def _per_particle(folder: Path) -> Row:
    """The slope between two lengths, which leaves out what Python and the libraries take."""
    particles: list[float] = []
    peaks: list[float] = []
    for length in (1e5, 8e6):
        jobs = Jobs(folder, boundary="open", length=length, realisations=2, kept_trajectories=1)
        jobs.run("sample", jobs.batches[0])
        if not peaks:
            jobs.run("evolve", jobs.batches[0])  # the compiler's memory is not to be counted
        peaks.append(jobs.run("evolve", jobs.batches[0]))
        particles.append(jobs.config.mean_particles())
    slope = 1e6 * (peaks[1] - peaks[0]) / (particles[1] - particles[0])
    detail = ", ".join(
        f"{peak:.0f} MB for {round(n, -3):,.0f}" for peak, n in zip(peaks, particles, strict=True)
    )
    return Row("evolve stage, open boundary, bytes per particle", f"{slope:.0f}", detail, "200")


def _by_realisations(folder: Path) -> Iterator[Row]:
    # Both runs share their first batch.
    few, many = (Jobs(folder, realisations=count, batch_size=FEW, **QUICK_GAS) for count in (FEW, MANY))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for stage in ("sample", "evolve"):
            list(pool.map(partial(many.run, stage), many.batches))
    stages = ("aggregate", "statistics")
    for stage in stages:
        few.run(stage)  # computes the reference curves, if they are not cached
    small, large = ({stage: jobs.run(stage) for stage in stages} for jobs in (few, many))
    for stage in stages:
        name = f"{stage} stage, memory at {MANY:,} against {FEW:,} realisations"
        yield Row(
            name, f"{large[stage] / small[stage]:.2f}", f"{large[stage]:.0f} MB against {small[stage]:.0f} MB"
        )
