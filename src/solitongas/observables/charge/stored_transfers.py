"""δm_s, the change of a species' charge to the left of a cut, for every realisation and time."""

from typing import Any

import numpy as np

from solitongas.arrays import Array, Floats, Integers
from solitongas.dynamics.compiling.jit import bare_kernel, inlined_kernel, unsigned
from solitongas.observables.base import Columns, SeriesObservable
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.placed import PlacedSeries
from solitongas.storage.schema import Constant, Dataset, axis

_BLOCK = 512


def room_for_crossings(cuts: int) -> Integers:
    """The array `gained`, with the scratch that `count_crossings` needs behind it."""
    return np.empty(cuts + 2 + _BLOCK, dtype=np.int64)


@inlined_kernel
def _cuts_passed(x: float, first: float, per_spacing: float, count: float) -> Any:
    place = (x - first) * per_spacing + 1.0
    place = place if place > 0.0 else 0.0
    return np.int32(place if place < count else count)  # AVX2 converts floats to 32 bits only


@inlined_kernel
def count_crossings(start: Floats, end: Floats, cuts: Floats, gained: Integers) -> bool:
    """gained[j] becomes the change in the number of particles left of cut j, of evenly spaced cuts.

    Returns False only if all are 0.
    """
    last, first = len(cuts), cuts[0]
    if last == 1:
        net = 0
        for i in range(len(end)):
            net += int(end[i] < first) - int(start[i] < first)
        gained[0] = net
        return net != 0
    gained[: last + 1] = 0
    moves = gained[last + 1 :].view(np.int32)
    firsts = moves[_BLOCK:]
    per_spacing, any_crossed = 1.0 / (cuts[1] - first), False
    for block in range(0, len(end), _BLOCK):
        starts, ends = start[block : block + _BLOCK], end[block:]
        for i in range(len(starts)):
            source = _cuts_passed(starts[i], first, per_spacing, float(last))
            target = _cuts_passed(ends[i], first, per_spacing, float(last))
            moves[i] = 0 if source == target else source << 16 | target  # a run has at most 10,000 cuts
        # Neighbours mostly make the same move, so each stretch of equal moves is counted at once.
        stretches = previous = 0
        for i in range(len(starts)):
            move, firsts[unsigned(stretches)] = moves[i], i
            stretches, previous = stretches + (move != previous), move
        firsts[unsigned(stretches)] = len(starts)
        for k in range(stretches):
            move, members = moves[unsigned(firsts[k])], firsts[k + 1] - firsts[k]
            gained[unsigned(move >> 16)] -= members
            gained[unsigned(move & 0xFFFF)] += members
        any_crossed |= stretches > 0
    for j in range(1, last if any_crossed else 0):
        gained[j] += gained[j - 1]
    return any_crossed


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
            if not count_crossings(start[within], end[k][within], cuts, gained):
                continue
            for j in range(len(cuts)):
                if s <= resolved.shape[2]:
                    resolved[k, j, s - 1] += s * gained[j]
                else:
                    remainder[k, j] += s * gained[j]


@observable
class StoredTransfers(SeriesObservable):
    required_offers = Offer.TRANSFERS

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._cuts = setup.source.stored_cuts(setup.config.cuts)
        self._is_counted = Offer.WHOLE_LINE in setup.source.offers
        self._gained = room_for_crossings(len(self._cuts))

    def declare(self) -> list[Constant | Dataset]:
        axes = ("realisation", "time", "cut")
        transfers = "dm_s: the charge of species s left of the cut, less its value at t = 0."
        whole = "i8" if self._is_counted else "i4"
        return [
            axis("cut", self._cuts, "The positions across which transfers are taken."),
            Dataset("transfers", (*axes, "resolved_species"), whole, transfers),
            Dataset("transfer_remainder", axes, whole, "The sum of dm_s over all larger species."),
        ]

    def observe_series(self, series: Any) -> None:
        if not self._is_counted:
            return self.store(series, series.realisation.initial_positions, self.rows)
        at, resolved = (series.row, series.first), self.rows["transfers"].shape[-1]
        for cut, changes in enumerate(series.transfers(self._cuts) if series.first else ()):
            self.rows["transfers"][at][cut] = changes[:resolved]
            self.rows["transfer_remainder"][at][cut] = changes[resolved:].sum()

    def store(self, series: PlacedSeries, start: Floats, rows: Columns) -> None:
        now, at = series.realisation, (series.row, series.span)
        stored = rows["transfers"][at], rows["transfer_remainder"][at]
        _store(now.run_edges, now.run_species, start, series.positions, self._cuts, self._gained, *stored)
