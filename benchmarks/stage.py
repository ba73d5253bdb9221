"""One evolve job of `make paper`, from the start of Python to its file, on one rank and on two.

All are in clock time. The costs per million realisations are those of one job on one rank, scaled up. The
bare kernel is `sg.evolve` on the job's states and times, without the spin field. Two ranks are compared with
half the time of two one-rank jobs side by side.

Each rank compresses its own results, so the one that writes does little more than the other. A second rank
does not shorten the start of a job, which costs an estimated 2 to 3%, and less with larger batches.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import solitongas as sg
from benchmarks.jobs import Jobs
from benchmarks.kernel import evolve_all
from benchmarks.table import Row, ratio_row
from benchmarks.timing import Control, Task, take_turns, wall_seconds
from solitongas.arrays import Floats
from solitongas.config.batches import measured_times

# A round of whole jobs scatters by about 5%, which is the very margin that two ranks are held to.
FULL, ROUNDS = 10_000, 8
# The bare kernel is timed on so many of the states.
STATES = 1000
# Start-up and the clock move a ratio of whole jobs by a few percent.
SLACK = 1.05


def _side_by_side(jobs: list[Jobs], batch: range) -> None:
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda each: each.run("evolve", batch), jobs))


def measure(folder: Path, size: int) -> Iterator[Row]:
    # Only the first batch of a run keeps trajectories, so the second is the usual one.
    keys = {"realisations": 2 * size + 1, "batch_size": size}
    jobs, twin = Jobs(folder, **keys), Jobs(folder / "twin", **keys)
    config, (_, batch, single) = jobs.config, jobs.batches
    for stage in ("sample", "evolve"):
        jobs.run(stage, single)  # fills the cache of kernels
    sampling = wall_seconds(partial(jobs.run, "sample", batch))
    (twin.folder / "samples").symlink_to(folder / "samples")
    states = [sg.sample(config.model(), config.length, config.seed, index) for index in batch[:STATES]]
    evolve_all(states[:1], np.zeros(1))
    # Tasks that are divided by each other are close in time.
    tasks: dict[str, Task] = {
        "kernel": partial(evolve_all, states, measured_times(config)),
        "one": partial(jobs.run, "evolve", batch),
        "two": partial(jobs.run, "evolve", batch, ranks=2),
        "apart": partial(_side_by_side, [jobs, twin], batch),
    }
    times = take_turns(tasks, ROUNDS, wall_seconds)
    times["kernel"] *= size / len(states)
    for name, seconds, path in [
        ("sample stage", sampling, folder / jobs.plan.sample(batch)),
        ("evolve stage, each Δ", np.median(times["one"]), folder / jobs.plan.evolved(1, batch)),
    ]:
        cost = f"{1e6 / size * seconds / 3600:.2f} core-hours, {path.stat().st_size / size / 1e3:.1f} GB"
        yield Row(f"{name}, per million realisations", cost, f"a batch of {size:,} takes {seconds:.1f} s")
    yield from ratios(times)


def ratios(times: dict[str, Floats]) -> Iterator[Row]:
    kernel, one, two, apart = (times[name] for name in ("kernel", "one", "two", "apart"))
    # Two virtual cores may be threads of one real core, and then no program runs twice as fast on them.
    control = Control("the speed-up of two independent jobs", 2 * one / apart, 1 / SLACK, 2 * SLACK)
    detail = f"{np.median(one):.1f} s against {np.median(kernel):.1f} s"
    yield ratio_row("evolve stage against the bare kernel", one / kernel, control, detail, "2.5", "1.5")
    detail = f"speed-ups of {np.median(one / two):.2f} and {np.median(control.ratios):.2f}"
    name = "evolve stage, speed of two ranks against two independent jobs"
    yield ratio_row(name, apart / 2 / two, control, detail, "0.95")
