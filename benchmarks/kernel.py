"""`sg.evolve` against a sort, a running sum and the paper's minimiser, in this process."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

import solitongas as sg
from benchmarks.table import Row
from benchmarks.timing import fastest, processor_seconds
from solitongas.arrays import Floats
from solitongas.dynamics import Motion

MODEL, LENGTH = sg.Model(delta=1, s_max=2000), 16_000
# Evenly spaced, so that no snapshot is like the last and the processor cannot learn its branches.
TIMES = np.linspace(0, 8000, 32)
STATES, ROUNDS = 20, 10


def evolve_all(states: Sequence[sg.State], times: Floats) -> None:
    for state in states:
        sg.evolve(MODEL, state, times)


def measure() -> Iterator[Row]:
    def draw() -> list[sg.State]:
        return [sg.sample(MODEL, LENGTH, 1, realisation) for realisation in range(STATES)]

    states, long_state = draw(), sg.sample(MODEL, 100 * LENGTH, seed=1)
    random = np.random.default_rng(1)
    numbers = [random.random(len(state.species)) for state in states for _ in TIMES]

    def sort_all() -> None:
        for array in numbers:
            np.argsort(array, kind="stable")

    def sum_all() -> None:
        for array in numbers:
            np.cumsum(array)

    tasks = {"evolve": partial(evolve_all, states, TIMES), "long": partial(evolve_all, [long_state], TIMES)}
    seconds = fastest({**tasks, "sort": sort_all, "sum": sum_all, "sample": draw}, ROUNDS)
    evolve, sort, floor = (1e9 * seconds[name] / sum(map(len, numbers)) for name in ("evolve", "sort", "sum"))
    long = 1e9 * seconds["long"] / (len(long_state.species) * len(TIMES))

    detail = f"{evolve:.1f} ns against {sort:.1f} ns"
    yield Row("`sg.evolve` against a stable `np.argsort`", f"{evolve / sort:.2f}", detail, "0.35", "0.2")
    yield _against_minimiser(states[0], evolve)
    detail = f"{long:.1f} ns for {len(long_state.species):,} particles"
    yield Row("cost per particle at 100 times the length", f"{long / evolve:.2f}", detail, "2", "1.3")
    yield Row(
        "`sg.evolve` against `np.cumsum`, the floor", f"{evolve / floor:.1f}", f"the sum takes {floor:.2f} ns"
    )
    yield _open_snapshot()
    yield Row(
        "`sg.sample`, one state", f"{1e3 * seconds['sample'] / STATES:.2f} ms", "the paper's parameters"
    )


def _against_minimiser(state: sg.State, merge_nanoseconds: float) -> Row:
    sg.to_interacting([0, 3], [1, 2], solver="lbfgs")  # compiling and importing are not timed
    solved: list[Floats] = []
    seconds = processor_seconds(
        lambda: solved.append(sg.to_interacting(state.auxiliary, state.species, "lbfgs"))
    )
    merge_seconds = 1e-9 * merge_nanoseconds * len(state.species)
    elsewhere = np.mean(np.abs(solved[0] - sg.to_interacting(state.auxiliary, state.species)) > 0.1)
    detail = f"{1e6 * merge_seconds:.0f} µs against {seconds:.1f} s; {elsewhere:.1%} end over 0.1 apart"
    return Row(
        "times faster than L-BFGS-B",
        f"{round(seconds / merge_seconds, -3):,.0f}",
        detail,
        "100,000",
        "1,000,000",
    )


def _open_snapshot() -> Row:
    state = sg.sample(MODEL, 2e7, seed=1)
    motion, count = Motion(MODEL, state, "open"), len(state.species)
    seconds = fastest({"snapshot": partial(motion.at, 1e6)}, ROUNDS)["snapshot"]
    return Row(
        "`Motion.at`, open boundary, t = 1e6", f"{1e9 * seconds / count:.1f} ns", f"{count:,} particles"
    )
