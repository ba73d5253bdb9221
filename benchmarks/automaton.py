"""The box-ball automaton at a late time: the gas against a compiled carrier.

The carrier is timed over a few steps of a row that does not grow, and scaled up to the late time.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import solitongas as sg
from benchmarks.table import Row, ratio_row
from benchmarks.timing import compare
from solitongas.arrays import Array
from solitongas.dynamics.compiling.jit import kernel

CELLS, DENSITY, TIME = 1_000_000, 0.3, 1_000_000
TIMED_STEPS, ROUNDS = 20, 20


@kernel
def by_carrier(cells: Array, steps: int) -> Array:
    """Without a branch. Balls that leave the row are dropped, which changes nothing behind them."""
    boxes = cells.copy()
    for _ in range(steps):
        load = 0
        for i in range(len(boxes)):
            ball = np.int64(boxes[i])
            boxes[i] = (load > 0) & (ball == 0)
            load = max(load + 2 * ball - 1, 0)
    return boxes


def by_gas(cells: Array, t: int, first_cell: int) -> Array:
    """From cells to as many cells, beginning at `first_cell`."""
    state = sg.State.from_spins(cells)
    s_max = int(state.species.max())
    model = sg.Model(s_max=s_max, velocities=range(1, s_max + 1))
    edges = first_cell + np.arange(len(cells) + 1) - len(cells) / 2
    return np.diff(sg.magnetisation(model, state, [t], edges, "open")[0]) > 0


def measure() -> Iterator[Row]:
    cells = np.random.default_rng(1).random(CELLS) < DENSITY
    if not np.array_equal(by_gas(cells, TIMED_STEPS, 0), by_carrier(cells, TIMED_STEPS)):
        raise SystemExit("The gas and the carrier disagree.")
    # By then the solitons of size 1, which are most, are about TIME cells further on.
    late, steps = partial(by_gas, cells, TIME, TIME), partial(by_carrier, cells, TIMED_STEPS)
    gas, carrier, control = compare(late, steps, ROUNDS)
    carrier *= TIME / TIMED_STEPS
    detail = (
        f"{1e3 * np.median(gas):.0f} ms against {np.median(carrier):,.0f} s, "
        f"scaled from {TIMED_STEPS} steps of a row that does not grow"
    )
    yield ratio_row(
        "a million box-ball cells at t = 1e6, times faster than a carrier", carrier / gas, control, detail
    )
