"""Snapshots on a ring against those between walls, for as many particles of the paper's gas.

The ring uses the same vector kernels. It adds passes over each species: a sum that finds the edge of a pool,
a copy that starts the list there, and a count of the laps. The spin field is copied twice more, into the box.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import solitongas as sg
from benchmarks.kernel import LENGTH, MODEL, ROUNDS, STATES, TIMES, in_rotation, snapshot, snapshot_with_spins
from benchmarks.table import Row, ratio_row
from benchmarks.timing import Task, compare


def _task(boundary: str, with_spins: bool = False, start: float = 0.0) -> tuple[Task, float]:
    """The task, and the particles of one turn."""
    states = [sg.sample(MODEL, LENGTH, 1, index, boundary) for index in range(STATES)]
    take, times = snapshot_with_spins if with_spins else snapshot, (start + TIMES).tolist()
    methods = [partial(take, sg.Motion(MODEL, state, boundary)) for state in states]
    particles = np.mean([len(state.species) for state in states]) * len(times)
    return in_rotation(lambda method: [*map(method, times)], methods), float(particles)


def measure() -> Iterator[Row]:
    for name, (task, count), (baseline, others), *targets in (
        ("a snapshot on a ring against one between walls", _task("ring"), _task("walls"), "2", "1.3"),
        ("the same with the spin field", _task("ring", True), _task("walls", True), "2", "1.3"),
        (
            "a snapshot after a million laps against one in the first",
            _task("ring", start=1e10),
            _task("ring"),
            "",
            "1",
        ),
    ):
        own, other, control = compare(task, baseline, ROUNDS)
        own, other = 1e9 * own / count, 1e9 * other / others
        yield ratio_row(
            name, own / other, control, f"{np.median(own):.1f} ns against {np.median(other):.1f} ns", *targets
        )
