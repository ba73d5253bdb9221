"""One evolve job, from the start of Python to its file, against the kernel, the release and two ranks.

A job of `make paper` takes so long that the machine changes its speed meanwhile. So a short job and a
minimal one are timed, and the line through both gives the time of a full one.
"""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import solitongas as sg
from benchmarks import release
from benchmarks.jobs import Jobs
from benchmarks.kernel import evolve_all
from benchmarks.table import Row, ratio_row
from benchmarks.timing import Control, Task, take_turns, wall_seconds
from solitongas.arrays import Floats
from solitongas.config import Config
from solitongas.config.batches import measured_times
from solitongas.storage.layout import Layout, batch_label

# With one realisation a group, the minimal job has all the fixed costs of a full one.
MINIMAL, FULL = Config().groups, 10_000
MOST_ROUNDS = 12
# Start-up and the clock move a ratio of whole jobs by a few percent.
SLACK = 1.05
AGAINST_RELEASE = f"evolve stage, with all new measurements, against release {release.COMMIT} in the same run"


def _side_by_side(jobs: list[Jobs], batch: range) -> None:
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda each: each.run("evolve", batch), jobs))


def at_full_size(short: Floats, minimal: Floats, size: int) -> Floats:
    """From the times at `size` and at `MINIMAL`. Only the median of the second is used, to damp noise."""
    start = np.median(minimal)
    return start + (short - start) * (FULL - MINIMAL) / (size - MINIMAL)


def measure(folder: Path, size: int, deadline: float = np.inf) -> Iterator[Row]:
    """The rounds go on until `time.monotonic()` nears the deadline."""
    # Only the first batch of a run keeps trajectories, so the second is the usual one.
    keys = {"realisations": 2 * size + MINIMAL, "batch_size": size}
    jobs, twin = Jobs(folder, **keys), Jobs(folder / "twin", **keys)
    config, (_, batch, minimal) = jobs.config, jobs.batches
    source = release.extract(folder / "release")
    old = Jobs(folder / "release", source, **keys) if source else None
    for each in filter(None, (jobs, old)):
        for stage in ("sample", "evolve"):
            each.run(stage, minimal)  # also fills the cache of kernels
    yield from _per_million(folder / "full")
    jobs.run("sample", batch)
    (twin.folder / "samples").symlink_to(folder / "samples")
    model = config.model()
    states = [sg.sample(model, config.length, config.seed, realisation) for realisation in batch]
    evolve_all(states[:1], np.zeros(1))

    # Tasks that are divided by each other are close in time.
    tasks: dict[str, Task] = {
        "kernel": partial(evolve_all, states, measured_times(config)),
        "one": partial(jobs.run, "evolve", batch),
        "two": partial(jobs.run, "evolve", batch, ranks=2),
        "apart": partial(_side_by_side, [jobs, twin], batch),
        "minimal one": partial(jobs.run, "evolve", minimal),
        "minimal two": partial(jobs.run, "evolve", minimal, ranks=2),
    }
    if old:
        old.run("sample", batch)
        before = {"minimal release": minimal, "release": batch}
        tasks = {name: partial(old.run, "evolve", part) for name, part in before.items()} | tasks
    yield from ratios(take_turns(tasks, MOST_ROUNDS, wall_seconds, deadline - time.monotonic()), size)


def _per_million(folder: Path) -> Iterator[Row]:
    """From one full job of each stage, since the size of a compressed file follows no line."""
    jobs, layout = Jobs(folder, realisations=2 * FULL, batch_size=FULL), Layout(folder)
    batch = jobs.batches[1]
    for stage, name, path in [
        ("sample", "sample stage", layout.sample(batch_label(batch))),
        ("evolve", "evolve stage, each Δ", layout.evolved("1", batch_label(batch))),
    ]:
        seconds = wall_seconds(partial(jobs.run, stage, batch))
        hours, gigabytes = 1e6 / FULL * seconds / 3600, 1e6 / FULL * path.stat().st_size / 1e9
        cost = f"{hours:.2f} core-hours, {gigabytes:.1f} GB"
        yield Row(f"{name}, per million realisations", cost, f"a batch of {FULL:,} takes {seconds:.1f} s")


def ratios(times: dict[str, Floats], size: int) -> Iterator[Row]:
    def full(name: str) -> Floats:
        return at_full_size(times[name], times[f"minimal {name}"], size)

    def both(name: str) -> str:
        return f"{np.median(times[name]):.2f} s and {np.median(times[f'minimal {name}']):.2f} s"

    # Two virtual cores may be threads of one real core, and then no program runs twice as fast on them.
    independent = 2 * times["one"] / times["apart"]
    control = Control("the speed-up of two independent jobs", independent, 1 / SLACK, 2 * SLACK)

    kernel = times["kernel"] * FULL / size
    detail = f"batches of {size:,} and {MINIMAL} take {both('one')}; {len(kernel)} rounds"
    yield ratio_row(
        "evolve stage against the bare kernel", full("one") / kernel, control, detail, "2.5", "1.5"
    )
    if "release" in times:
        detail = f"the release takes {both('release')}"
        yield ratio_row(AGAINST_RELEASE, full("one") / full("release"), control, detail, "1.4", "1.0")
    else:
        yield Row(AGAINST_RELEASE, "withheld", f"`git archive {release.COMMIT}` failed", "1.4", "1.0")

    speed_up, detail = full("one") / full("two"), f"two ranks take {both('two')}"
    possible = Control("the speed-up itself", speed_up, 1 / SLACK, 2 * SLACK)
    first_to_object = control if control.objection() else possible
    yield ratio_row("evolve stage, speed-up on two ranks", speed_up, first_to_object, detail, "1.8", "1.95")
    detail = f"two one-rank jobs take {np.median(times['apart']):.2f} s side by side"
    yield ratio_row("speed-up of two independent jobs, as a control", independent, None, detail)
