"""Refuses a user's observable whose value depends on what the ends of the sample have changed.

Which attributes it reads cannot tell. So it is shown the first realisations twice, once with other particles
and spins outside the bulk.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Array, Floats, read_only
from solitongas.config import Config
from solitongas.dynamics.checks import finite_array
from solitongas.dynamics.state import State
from solitongas.initial_states import Sampler
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.observables.snapshot import Snapshot
from solitongas.plugins import Entry
from solitongas.sources import Offer
from solitongas.sources.realisation import Realisation

if TYPE_CHECKING:
    from solitongas.dynamics.spin_field import SpinField

# A few percent of the work, and more realisations the rarer the particles that a function may look for.
_FEWEST_TRIED, _MOST_TRIED, _SHARE_TRIED, _MOST_SNAPSHOT_PARTICLES = 3, 32, 0.02, 1e7
# A smooth weight never quite vanishes outside the bulk.
_NEGLIGIBLE = 1e-6


@dataclass
class _Calls:
    """What one observable has asked of its altered snapshots."""

    #: The points that it has taken the spins at, at t = 0. Those are fixed, and follow no particle.
    fixed_points: set[bytes] = field(default_factory=set)
    has_seen_alteration: bool = False


class _Altered(Snapshot):
    """A snapshot that differs from the true one after t = 0, and only where the ends may have changed it."""

    def __init__(
        self, calls: _Calls, realisation: Realisation, row: int, time_index: int, observer: str
    ) -> None:
        super().__init__(realisation, row, time_index, observer)
        self._calls = calls
        self._edge = realisation.setup.source.undisturbed(self.time) / 2 if self.time else np.inf

    def _at(self, time_index: int) -> Snapshot:
        return _Altered(self._calls, self.realisation, self.row, time_index, self._observer)

    def _altered(self, true: Floats, is_outside: Array, change: Floats) -> Floats:
        self._calls.has_seen_alteration |= bool(is_outside.any())
        return np.where(is_outside, true + change, true)

    def _drawn_in(self, x: Floats, edge: float, is_exempt: Array | bool = False) -> Floats:
        """Nearer to the edge, so that they stay outside it, in order, and within the box."""
        beyond = x - x.clip(-edge, edge)
        return self._altered(x, (beyond != 0) & np.logical_not(is_exempt), -0.3 * beyond)

    @cached_property
    def positions(self) -> Floats:
        return read_only(self._drawn_in(self._true.positions, self._edge, self.in_bulk))

    def _pushed_out(self, true: Floats) -> Floats:
        """Outwards, and unlike on the two sides, or a mean would stay as it is."""
        ends = self.initial.positions + self._true.displacements
        is_outside = (np.abs(ends) > self._edge) & ~self.in_bulk
        return read_only(self._altered(true, is_outside, np.where(ends > 0, 2, -1) * (1 + np.abs(true))))

    @cached_property
    def displacements(self) -> Floats:
        return self._pushed_out(self._true.displacements)

    @cached_property
    def velocity(self) -> Floats:
        return self._pushed_out(self._true.velocity)

    @cached_property
    def _true(self) -> Snapshot:
        true = Snapshot(self.realisation, self.row, self.time_index)
        true._in_hand = self._in_hand
        return true

    @cached_property
    def _far_edge(self) -> float:
        """A particle of the bulk takes its surroundings along, also where a point at rest is disturbed."""
        farthest = np.abs(self._true.positions[self.in_bulk]).max(initial=0)
        return float(max(self._edge, farthest + np.sqrt(self.realisation.setup.source.length)))

    def _altered_spins(self, points: Floats, true: Floats) -> Floats:
        if not self.time:
            self._calls.fixed_points.add(points.tobytes())
        edge = self._edge if points.tobytes() in self._calls.fixed_points else self._far_edge
        return self._altered(true, np.abs(points) > edge, np.abs(points) * np.where(points > 0, 0.3, 0.2))

    def magnetisation(self, points: ArrayLike) -> Floats:
        return self._altered_spins(finite_array("points", points), super().magnetisation(points))

    @cached_property
    def spins(self) -> "SpinField":
        true, edge = self._true.spins, self._far_edge
        heights = self._altered(true.heights, np.abs(true.peaks) > edge, np.sqrt(np.abs(true.peaks)))
        return true._viewing(self._drawn_in(true.peaks, edge), heights, true.charge, self._altered_spins)


def concerns(config: Config, entries: Collection[Entry]) -> bool:
    """Whether one of these observables could see something that it must not."""
    source = config.source_at()
    has_ends = Offer.PARTICLES in source.offers and source.period == np.inf
    return has_ends and source.measures_bulk and any(each.is_users for each in entries)


def require(config: Config, sampler: Sampler, entries: Collection[Entry]) -> None:
    for delta, entry in product(config.deltas, entries) if concerns(config, entries) else ():
        if entry.is_users and _depends_on_ends(setup := Setup(config, delta, sampler), entry):
            raise entry.error(
                f"its value depends on what the ends of the sample have changed. At t = {config.t_max:g} and "
                f"Δ = {delta:g}, the bulk ends at |x| = {setup.source.undisturbed(config.t_max) / 2:.0f}: "
                "keep to snapshot.in_bulk and to points within that, raise length, or set region: all to "
                "measure the sample with its ends"
            )


def _depends_on_ends(setup: Setup, entry: Entry) -> bool:
    calls, draw = _Calls(), cache(setup.sampler)  # In an ensemble, a state need not repeat.
    values = partial(_values, setup, entry, draw)
    try:
        altered = values(partial(_Altered, calls))
    except Exception:
        values(Snapshot)  # If it fails in any case, this raises its own error.
        return True
    if not calls.has_seen_alteration or _agree(true := values(Snapshot), altered):
        return False
    # Nothing can be told of one whose values differ from call to call.
    return _agree(true, values(Snapshot))


def _values(
    setup: Setup, entry: Entry, draw: Callable[[int], State], view: Callable[..., Snapshot]
) -> list[Array]:
    """The rows of every dataset for each of the first realisations."""
    wanted = min(max(_FEWEST_TRIED, _SHARE_TRIED * setup.config.realisations), _MOST_TRIED)
    affordable = _MOST_SNAPSHOT_PARTICLES / (len(setup.times) * setup.source.mean_particles + 1)
    tried = (range(index, index + 1) for index in range(max(1, int(min(wanted, affordable)))))
    numpys_own = np.random.get_state()  # noqa: NPY002
    try:
        recorder = Recorder(setup, [entry])
        recorder.view = view
        return [rows for each in tried for rows in recorder.record(each, draw).values()]
    finally:
        np.random.set_state(numpys_own)  # noqa: NPY002


def _agree(first: list[Array], second: list[Array]) -> bool:
    for one, other in zip(first, second, strict=True):
        largest = np.abs(one[np.isfinite(one)]).max(initial=0)
        if not np.allclose(one, other, _NEGLIGIBLE, _NEGLIGIBLE**2 * largest, equal_nan=True):
            return False
    return True
