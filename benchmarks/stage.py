"""One evolve job, from the start of Python to its finished file, against the bare kernel and on two ranks."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import solitongas as sg
from benchmarks.jobs import Jobs
from benchmarks.kernel import evolve_all
from benchmarks.table import Row
from benchmarks.timing import fastest, wall_seconds
from solitongas import plan
from solitongas.layout import Layout, batch_label

ROUNDS = 3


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

    tasks: dict[str, Callable[[], object]] = {
        "kernel": partial(evolve_all, states, plan.measured_times(config)),
        "one": partial(jobs.run, "evolve", batch),
        "two": partial(jobs.run, "evolve", batch, ranks=2),
        "apart": partial(_side_by_side, [jobs, twin], batch),
        "start one": partial(jobs.run, "evolve", single),
        "start two": partial(jobs.run, "evolve", single, ranks=2),
    }
    kernel, one, two, apart, start_one, start_two = fastest(tasks, ROUNDS, wall_seconds).values()

    detail = f"{one:.1f} s against {kernel:.1f} s for a batch of {size:,}"
    yield Row("evolve stage against the bare kernel", f"{one / kernel:.2f}", detail, "2.5", "1.5")
    yield Row(
        "the same without start-up", f"{(one - start_one) / kernel:.2f}", f"a job starts in {start_one:.2f} s"
    )
    yield Row(
        "evolve stage, speed-up on two ranks",
        f"{one / two:.2f}",
        f"{two:.1f} s against {one:.1f} s",
        "1.8",
        "1.95",
    )
    speed_up = (one - start_one) / (two - start_two)
    yield Row("the same without start-up", f"{speed_up:.2f}", f"two ranks start in {start_two:.2f} s")
    # Two virtual cores may be threads of one real core, and then no program runs twice as fast on them.
    together = f"two one-rank jobs take {apart:.1f} s side by side"
    yield Row("speed-up of two independent jobs, as a control", f"{2 * one / apart:.2f}", together)

    layout, label = Layout(folder), batch_label(batch)
    for stage, seconds, path in [
        ("sample stage", sampling, layout.sample(label)),
        ("evolve stage, each Δ", one, layout.evolved("1", label)),
    ]:
        cost = (
            f"{1e6 / size * seconds / 3600:.2f} core-hours, {1e6 / size * path.stat().st_size / 1e9:.0f} GB"
        )
        yield Row(f"{stage}, per million realisations", cost, f"in batches of {size:,}")
