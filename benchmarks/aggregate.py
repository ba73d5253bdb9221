"""Two ranks write aggregates of the paper's shapes together, with parallel HDF5, from made-up batches.

It needs the environment of envs/build-parallel.sh. The figure in docs/performance.md is for HDF5 1.10.8.
"""

import json
import os
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from benchmarks.jobs import Jobs
from benchmarks.table import Row
from benchmarks.timing import wall_seconds
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.storage.packing import pack
from solitongas.storage.rows import write_rows

PYTHON = (
    os.environ.get("SOLITONGAS_PARALLEL_PYTHON") or Path(__file__).parents[1] / ".venv-parallel/bin/python"
)
# The batches are those that docs/cluster.md recommends.
BATCH, MANY = 100_000, 10_000_000
TIME = f"parallel aggregate, time per realisation at {MANY:,} against {BATCH:,}"


def make_up_batches(jobs: Jobs) -> None:
    """Each is a copy of the first. One transfer in fifty is not 0, and the sums are 0."""
    config, plan, first = jobs.config, jobs.plan, jobs.batches[0]
    schema = Recorder(Setup(config, 1.0)).schema(first, range(config.groups))
    schema.share_chunks("realisation")
    path, random = jobs.folder / plan.evolved(1, first), np.random.default_rng(1)
    with write_rows(path, "evolved", {}, schema, packed=True) as writer:
        for name, dataset in schema.datasets.items():
            (count, *shape), step = schema.shape(name), schema.rows_per_chunk(name)
            rows = (random.random((step, *shape)) < 0.02 * (name == "transfers")).astype(dataset.dtype)
            for start in range(0, count, step):
                writer.write_packed(name, pack(name, start, rows[: count - start], step))
    for batch in jobs.batches:
        copy = jobs.folder / plan.evolved(1, batch)
        with h5py.File(path if copy == path else shutil.copy(path, copy), "r+") as file:
            file.attrs["parameters"] = np.bytes_(json.dumps(plan.evolved_parameters(1, batch)))


def measure(folder: Path) -> Iterator[Row]:
    if not Path(PYTHON).exists():
        yield Row(TIME, "withheld", "it needs the environment of envs/build-parallel.sh", "1.5")
        return
    few, many = (Jobs(folder, realisations=count, batch_size=BATCH) for count in (BATCH, MANY))
    make_up_batches(many)
    peaks: list[float] = []

    def write(jobs: Jobs) -> None:
        peaks.append(jobs.run("aggregate", ranks=2, python=str(PYTHON)))

    # The short job runs before and after the long one, which no slow spell of the machine outlasts.
    before, long, after = (wall_seconds(partial(write, jobs)) for jobs in (few, many, few))
    short, long = 1e6 * (before + after) / 2 / BATCH, 1e6 * long / MANY
    yield Row(TIME, f"{long / short:.2f}", f"{long:.0f} µs against {short:.0f} µs, on two ranks", "1.5")
    yield Row("its peak memory", f"{peaks[1] / peaks[0]:.2f}", f"{peaks[1]:.0f} MB against {peaks[0]:.0f} MB")
