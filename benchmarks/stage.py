"""One evolve job, from the start of Python to its finished file, against the bare kernel and on two ranks."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import solitongas as sg
from benchmarks.jobs import Jobs
from benchmarks.kernel import evolve_all
from benchmarks.table import Row, ratio_row
from benchmarks.timing import Control, take_turns, wall_seconds
from solitongas import plan
from solitongas.layout import Layout, batch_label

ROUNDS = 4
# Start-up and the clock move a ratio of whole jobs by a few percent.
SLACK = 1.05


def _side_by_side(jobs: list[Jobs], batch: range) -> None:
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda each: each.run("evolve", batch), jobs))


def measure(folder: Path, size: int) -> Iterator[Row]:
    # Only the first batch of a run keeps trajectories, so the second is the usual one.
    # The third has one realisation: its time is what a job takes to start.
    jobs = Jobs(folder, realisations=2 * size + 1, batch_size=size)
    config, (_, batch, single) = jobs.config, jobs.batches
    for stage in ("sample", "evolve"):
        jobs.run(stage, single)  # also fills the cache of kernels
    sampling = wall_seconds(partial(jobs.run, "sample", batch))
    twin = Jobs(folder / "twin", realisations=config.realisations, batch_size=size)
    (twin.folder / "samples").symlink_to(folder / "samples")
    model = config.model()
    states = [sg.sample(model, config.length, config.seed, realisation) for realisation in batch]

    # Tasks that are divided by each other are neighbours.
    tasks: dict[str, Callable[[], object]] = {
        "kernel": partial(evolve_all, states, plan.measured_times(config)),
        "one": partial(jobs.run, "evolve", batch),
        "two": partial(jobs.run, "evolve", batch, ranks=2),
        "apart": partial(_side_by_side, [jobs, twin], batch),
        "start one": partial(jobs.run, "evolve", single),
        "start two": partial(jobs.run, "evolve", single, ranks=2),
    }
    timings = take_turns(tasks, ROUNDS, wall_seconds)
    kernel, one, two, apart, start_one, start_two = timings.values()
    typical = {name: f"{np.median(seconds):.3g} s" for name, seconds in timings.items()}
    # Two virtual cores may be threads of one real core, and then no program runs twice as fast on them.
    control = Control("the speed-up of two independent jobs", 2 * one / apart, 1 / SLACK, 2 * SLACK)

    detail = f"{typical['one']} against {typical['kernel']} for a batch of {size:,}"
    yield ratio_row("evolve stage against the bare kernel", one / kernel, control, detail, "2.5", "1.5")
    detail = f"a job starts in {typical['start one']}"
    yield ratio_row("the same without start-up", (one - start_one) / kernel, control, detail)
    detail = f"{typical['two']} against {typical['one']}"
    yield ratio_row("evolve stage, speed-up on two ranks", one / two, control, detail, "1.8", "1.95")
    detail = f"two ranks start in {typical['start two']}"
    yield ratio_row("the same without start-up", (one - start_one) / (two - start_two), control, detail)
    detail = f"two one-rank jobs take {typical['apart']} side by side"
    yield ratio_row("speed-up of two independent jobs, as a control", control.ratios, None, detail)

    layout, label = Layout(folder), batch_label(batch)
    for stage, seconds, path in [
        ("sample stage", sampling, layout.sample(label)),
        ("evolve stage, each Δ", np.median(one), layout.evolved("1", label)),
    ]:
        cost = (
            f"{1e6 / size * seconds / 3600:.2f} core-hours, {1e6 / size * path.stat().st_size / 1e9:.0f} GB"
        )
        yield Row(f"{stage}, per million realisations", cost, f"in batches of {size:,}")
