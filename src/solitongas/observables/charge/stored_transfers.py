"""δm_s, the change of a species' charge to the left of a cut, for every realisation and time."""

import numpy as np

from solitongas.arrays import Array, Floats, Integers
from solitongas.dynamics.compiling.jit import bare_kernel, unsigned
from solitongas.observables.base import Columns, Series, SeriesObservable
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.storage.schema import Constant, Dataset, axis

_BLOCK = 256


def room_for_crossings(cuts: int) -> Integers:
    """The array `gained`, with the scratch that `count_crossings` needs behind it."""
    return np.empty(cuts + 1 + 2 * _BLOCK, dtype=np.int64)


@bare_kernel
def count_crossings(start: Floats, end: Floats, cuts: Floats, gained: Integers) -> None:
    """gained[j] becomes the change in the number of particles left of cut j, of evenly spaced cuts."""
    last, first, cells = len(cuts), cuts[0], gained[len(cuts) + 1 :]
    gained[: last + 1] = 0
    if last == 1:
        net = 0
        for i in range(len(end)):
            net += int(end[i] < first) - int(start[i] < first)
        gained[0] = net
        return
    per_spacing = 1.0 / (cuts[1] - first)
    for block in range(0, len(end), _BLOCK):
        starts, ends = start[block : block + _BLOCK], end[block:]
        # Apart from the counting, so that this loop can use vector instructions.
        for i in range(len(starts)):
            cells[i] = min(max((starts[i] - first) * per_spacing + 1.0, 0.0), last)
            cells[i + _BLOCK] = min(max((ends[i] - first) * per_spacing + 1.0, 0.0), last)
        for i in range(len(starts)):
            if cells[i] != cells[i + _BLOCK]:
                gained[unsigned(cells[i])] -= 1
                gained[unsigned(cells[i + _BLOCK])] += 1
    for j in range(1, last):
        gained[j] += gained[j - 1]


@bare_kernel
def _store(
    edges: Integers,
    run_species: Integers,
    start: Floats,
    end: Floats,
    cuts: Floats,
    gained: Integers,
    resolved: Array,
    remainder: Array,
) -> None:
    resolved[:], remainder[:] = 0, 0
    for k in range(len(end)):
        for run in range(len(run_species)):
            s, within = run_species[run], slice(edges[run], edges[run + 1])
            count_crossings(start[within], end[k][within], cuts, gained)
            for j in range(len(cuts)):
                if s <= resolved.shape[2]:
                    resolved[k, j, s - 1] += s * gained[j]
                else:
                    remainder[k, j] += s * gained[j]


@observable
class StoredTransfers(SeriesObservable):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._cuts = setup.boundary.stored_cuts(setup.config.cuts)
        self._gained = room_for_crossings(len(self._cuts))

    def declare(self) -> list[Constant | Dataset]:
        axes = ("realisation", "time", "cut")
        transfers = "dm_s: the charge of species s left of the cut, less its value at t = 0."
        return [
            axis("cut", self._cuts, "The positions across which transfers are taken."),
            Dataset("transfers", (*axes, "resolved_species"), "i4", transfers),
            Dataset("transfer_remainder", axes, "i4", "The sum of dm_s over all larger species."),
        ]

    def observe_series(self, series: Series) -> None:
        self.store(series, series.realisation.motion.initial_positions, self.rows)

    def store(self, series: Series, start: Floats, rows: Columns) -> None:
        now, at = series.realisation, (series.row, series.span)
        stored = rows["transfers"][at], rows["transfer_remainder"][at]
        _store(now.run_edges, now.run_species, start, series.positions, self._cuts, self._gained, *stored)
