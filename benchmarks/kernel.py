"""Snapshots against a sort, a running sum and the paper's minimiser, in this process.

All are in processor time. A snapshot is written into arrays that are used again, as in a run. For their new
arrays, `Motion.at` takes about 1.03 times as long, and `Motion.with_spins` 1.2 times.

A turn takes one state through all times, and the sort or sum gets as many random numbers for each.
`sg.evolve` also checks its input, sets up, and allocates and first touches its result. The minimiser is
compiled, visits each pair once, skips `exp` and `log` below rounding, and needs about 200 evaluations of
8 million pairs.

Where the time of a snapshot with spins goes, by `perf record -e cpu-clock` with AVX-512:

    32%  merging each species with the larger ones: two entries a particle, beyond the first-level cache
    26%  pooling: a scalar pass over the fifth of the smallest species' neighbours that are out of order
    15%  merging the two directions of each species
    10%  free flight, reflections, and setting up about 30 levels
    17%  returning to the state's order, the call from Python, and displacements, in about equal parts

The two dozen species above 8 hold 2% of the particles, and take a tenth of the time. Setting up a `Motion`
costs two snapshots, and `SpinField.magnetisation` at 500 ascending points a third of one. A state takes
0.56 ms to sample. Millions of particles outgrow the caches: at five million, a snapshot takes 14.6 ns each.
At 100 times the length, the spin field makes a snapshot 1.16 times as long.

Against the portable path, which NUMBA_CPU_NAME=generic chooses, a snapshot takes 0.81 with AVX2 and 0.67
with AVX-512, and one with spins 0.76 and 0.62. Those were processes that took turns on one core.
"""

import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

import solitongas as sg
from benchmarks.table import Row, ratio_row
from benchmarks.timing import Control, Task, compare, fastest, processor_seconds
from solitongas.arrays import Floats

MODEL, LENGTH = sg.Model(delta=1, s_max=2000), 16_000
# Evenly spaced, so that no snapshot is like the last and the processor cannot learn its branches.
TIMES = np.linspace(0, 8000, 32)
STATES, ROUNDS = 20, 100


def evolve_all(states: Sequence[sg.State], times: Floats) -> None:
    for state in states:
        sg.evolve(MODEL, state, times)


def snapshot(motion: sg.Motion, t: float) -> None:
    motion._write(t, *motion._latest)


def snapshot_with_spins(motion: sg.Motion, t: float) -> None:
    motion._write(t, *motion._latest, motion._paths)


def in_rotation(work: Callable[[Any], object], inputs: Iterable[Any]) -> Task:
    """A task that takes other data each time, for the same reason."""
    remaining = cycle(inputs)
    return lambda: work(next(remaining))


def _row(measure: str, task: Task, baseline: Task, count: float, must_reach: str = "", aim: str = "") -> Row:
    """Both handle `count` particles or numbers a turn."""
    own, other, control = compare(task, baseline, ROUNDS)
    detail = f"{1e9 * np.median(own) / count:.1f} ns against {1e9 * np.median(other) / count:.1f} ns"
    return ratio_row(measure, own / other, control, detail, must_reach, aim)


def measure() -> Iterator[Row]:
    states = [sg.sample(MODEL, LENGTH, 1, realisation) for realisation in range(STATES)]
    particles = round(np.mean([len(state.species) for state in states]))
    count, times = particles * len(TIMES), TIMES.tolist()
    numbers = np.random.default_rng(1).random((STATES, len(TIMES), particles))

    def on_numbers(function: Callable[[Floats], object]) -> Task:
        return in_rotation(partial(_call_on_each, function), numbers)

    def on_motions(method: Callable[[sg.Motion, float], object]) -> Task:
        methods = [partial(method, sg.Motion(MODEL, state)) for state in states]
        return in_rotation(partial(_call_on_each, arguments=times), methods)

    evolve = in_rotation(partial(sg.evolve, MODEL, times=TIMES), states)
    snapshots, stable_sort = on_motions(snapshot), on_numbers(partial(np.argsort, kind="stable"))
    yield _row("`sg.evolve` against a stable `np.argsort`", evolve, stable_sort, count, "0.35", "0.2")
    name = "a snapshot against the default, vectorised `np.argsort`"
    yield _row(name, snapshots, on_numbers(np.argsort), count, "0.6", "0.4")
    yield _row("a snapshot against `np.cumsum`", snapshots, on_numbers(np.cumsum), count, "2", "1.3")
    name = "a snapshot with the spin field against one without"
    yield _row(name, on_motions(snapshot_with_spins), snapshots, count, "1.6", "1.25")
    yield from _longer(states, count)
    yield _against_minimiser(states[0])
    yield _open_snapshot()
    seconds = fastest({"sample": in_rotation(partial(sg.sample, MODEL, LENGTH), range(ROUNDS))}, ROUNDS)
    yield Row("`sg.sample`, one state", f"{1e3 * seconds['sample']:.2f} ms", "the paper's parameters")


def _call_on_each(function: Callable[[Any], object], arguments: Iterable[Any]) -> None:
    for argument in arguments:
        function(argument)


def _longer(states: Sequence[sg.State], count: int) -> Iterator[Row]:
    state = sg.sample(MODEL, 100 * LENGTH, seed=1)
    motion, particles = sg.Motion(MODEL, state), len(state.species)
    with_spins, plain = (
        in_rotation(partial(each, motion), TIMES.tolist()) for each in (snapshot_with_spins, snapshot)
    )
    yield _row("the same at 100 times the length", with_spins, plain, particles, "1.6", "1.25")

    long, short, control = compare(
        partial(evolve_all, [state], TIMES), partial(evolve_all, states, TIMES), 12
    )
    long, short = long / (particles * len(TIMES)), short / (count * STATES)
    detail = f"{1e9 * np.median(long):.1f} ns for {particles:,} particles"
    yield ratio_row("cost per particle at 100 times the length", long / short, control, detail, "2", "1.3")


def _against_minimiser(state: sg.State) -> Row:
    """The minimiser takes seconds, so it runs once, and a timer interrupts it for the turns of the merge."""
    sg.to_interacting([0, 3], [1, 2], solver="lbfgs")  # compiling and importing are not timed
    solved: list[Floats] = []
    turns: list[float] = []
    task = partial(evolve_all, [state], TIMES)
    signal.signal(signal.SIGALRM, lambda *_: turns.append(processor_seconds(task)))
    signal.setitimer(signal.ITIMER_REAL, 0.1, 0.1)
    seconds = processor_seconds(
        lambda: solved.append(sg.to_interacting(state.auxiliary, state.species, "lbfgs"))
    )
    signal.setitimer(signal.ITIMER_REAL, 0)
    seconds, merge = seconds - sum(turns), np.array(turns) / len(TIMES)
    control = Control("the merge against its next turn", merge[:-1] / merge[1:], 0.9, 1.1)
    elsewhere = np.mean(np.abs(solved[0] - sg.to_interacting(state.auxiliary, state.species)) > 0.1)
    detail = f"{1e6 * np.median(merge):.0f} µs against {seconds:.1f} s; {elsewhere:.1%} end over 0.1 apart"
    return ratio_row("times faster than L-BFGS-B", seconds / merge, control, detail, "100,000", "1,000,000")


def _open_snapshot() -> Row:
    state = sg.sample(MODEL, 2e7, seed=1)
    motion, count = sg.Motion(MODEL, state, "open"), len(state.species)
    seconds = fastest({"snapshot": partial(motion.at, 1e6)}, 10)["snapshot"]
    return Row(
        "`Motion.at`, open boundary, t = 1e6", f"{1e9 * seconds / count:.1f} ns", f"{count:,} particles"
    )
