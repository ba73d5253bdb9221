"""A snapshot of the paper's gas with flips, against what a user would write for it in numpy.

That draws each particle's number of flips and the share of the time in its first direction, and calls
`sg.to_interacting`. Ours also gives the displacements. Of its time, about three quarters go into the draws:
three uniform numbers, two logarithms and a sine for each particle. The rest is the sort and the level merge.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

import solitongas as sg
from benchmarks.kernel import LENGTH, MODEL
from benchmarks.table import Row, ratio_row
from benchmarks.timing import Task, compare

STEP, SNAPSHOTS, ROUNDS = 100.0, 20, 60


def _by_hand(state: sg.State, flips: float) -> Task:
    random, auxiliary = np.random.default_rng(1), state.auxiliary.copy()
    velocities, means = state.rapidity * MODEL.bare_speeds[state.species - 1], np.full(len(auxiliary), flips)

    def task() -> None:
        for _ in range(SNAPSHOTS):
            counts = random.poisson(means)
            shares = random.beta(counts // 2 + 1, np.maximum(1, (counts + 1) // 2))
            auxiliary[:] += velocities * STEP * np.where(counts, 2 * shares - 1, 1)
            velocities[:] *= 1 - 2 * (counts & 1)
            sg.to_interacting(auxiliary, state.species)

    return task


def _ours(state: sg.State, flips: float) -> Task:
    motion, steps = sg.Motion(replace(MODEL, flip_rate=flips / STEP), state, "open", seed=1), count(1)
    return lambda: [motion.at(STEP * next(steps)) for _ in range(SNAPSHOTS)]


def measure() -> Iterator[Row]:
    state = sg.sample(MODEL, LENGTH, seed=1)
    each = 1e9 / len(state.species) / SNAPSHOTS
    for name, task, baseline, *targets in (
        (
            "a snapshot with flips against numpy, at γt = 10",
            _ours(state, 10),
            _by_hand(state, 10),
            "0.8",
            "0.4",
        ),
        ("the same at γt = 1e6", _ours(state, 1e6), _by_hand(state, 1e6), "0.8", "0.4"),
        ("its cost at γt = 1e6 against γt = 10", _ours(state, 1e6), _ours(state, 10), "1.5", "1"),
    ):
        own, other, control = compare(task, baseline, ROUNDS)
        detail = f"{np.median(own) * each:.1f} ns against {np.median(other) * each:.1f} ns"
        yield ratio_row(name, own / other, control, detail, *targets)
