"""One initial state in motion, and what an observable sees of it at one time or at several."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Array, Floats, Integers
from solitongas.dynamics.boundaries import Selection
from solitongas.dynamics.checks import finite_array
from solitongas.dynamics.compiling.jit import bare_kernel
from solitongas.dynamics.state import State
from solitongas.observables.setup import SERIES_ENTRIES, Setup

if TYPE_CHECKING:
    from solitongas.dynamics.spin_field import SpinField

_BLOCK = 96


@bare_kernel
def _tag(
    edges: Integers,
    run_species: Integers,
    chirality: Array,
    start: Floats,
    velocities: Floats,
    selections: Floats,
    tagged: Array,
) -> None:
    for k in range(len(selections)):
        tags = tagged[k]
        for i in range(len(tags)):
            tags[i] = chirality[i]
    for run in range(len(run_species)):
        s = min(run_species[run], velocities.shape[1]) - 1  # a larger one, from spins, hardly moves either
        for first in range(edges[run], edges[run + 1], _BLOCK):
            within = slice(first, min(first + _BLOCK, edges[run + 1]))
            signs, x = chirality[within], start[within]
            low = high = x[0]
            for i in range(len(x)):
                low, high = min(low, x[i]), max(high, x[i])
            for k in range(len(selections)):
                lead, reach = selections[k, 0], selections[k, 1] / 2
                left, right = velocities[0, s] * lead, velocities[1, s] * lead
                # Neighbours start close together, so most blocks are selected as a whole.
                if low + min(left, right) < -reach or high + max(left, right) > reach:
                    tags = tagged[k][within]
                    for i in range(len(signs)):
                        is_in = abs(x[i] + (right if signs[i] > 0 else left)) <= reach
                        tags[i] = signs[i] if is_in else np.int8(0)


class Realisation:
    """Adjacent particles of one species make up a run. A thermal state has one run for each species."""

    def __init__(self, setup: Setup, index: int, state: State) -> None:
        from solitongas.dynamics.motion import Motion  # planning a run needs no numba
        from solitongas.dynamics.spin_field import half_heights

        self.half_heights = half_heights
        self.setup, self.index, self.state = setup, index, state
        self._solving = setup.config.boundary, setup.config.solver
        self.motion = Motion(setup.model, state, *self._solving)
        if self.motion._order is None:
            self.run_species, self.run_edges, _ = self.motion._levels
        else:
            self.run_edges = np.flatnonzero(np.diff(state.species, prepend=0, append=0))
            self.run_species = state.species[self.run_edges[:-1]].astype(np.int64)
        self.run_lengths = self.run_edges[1:] - self.run_edges[:-1]
        self.charge = float(self.run_species @ self.run_lengths)
        #: That of the latest snapshot.
        self.time_index = 0
        self._start_in_hand: Sequence[Floats] = ()

    @cached_property
    def at_start(self) -> Sequence[Floats]:
        """The four arrays of the snapshot at t = 0, which no later one overwrites."""
        if len(self._start_in_hand) == 4:
            return [values.copy() for values in self._start_in_hand]
        # The solver's arrays hold the present snapshot, so this takes another's.
        other = type(self.motion)(self.setup.model, self.state, *self._solving)
        return [values[0].copy() for values in other._series(np.zeros(1), True, np.empty(0))]

    def tagged(self, selection: Selection) -> Array:
        """The chirality of the selected particles, and 0 for the others."""
        return self.tagged_by_row(np.array([selection], dtype=float))[0]

    def tagged_by_row(self, selections: Floats) -> Array:
        tagged = np.empty((len(selections), len(self.state.species)), dtype=np.int8)
        particles = self.run_edges, self.run_species, self.state.chirality, self.motion.initial_positions
        _tag(*particles, self.setup.boundary.velocities, selections, tagged)
        return tagged

    def series(self, row: int, times: Floats, with_spins: bool) -> Iterator["Series"]:
        """The snapshots at ascending times, several at once. Each series overwrites the one before it."""
        step = max(1, SERIES_ENTRIES // max(1, len(self.state.species)))
        for first in range(0, len(times), step):
            part = times[first : first + step]
            arrays = self.motion._series(part, with_spins, self.setup.series_room)
            yield Series(self, row, first, part, arrays)

    @property
    def tagged_chirality(self) -> Array:
        """`tagged` for the particles whose displacements count at the latest snapshot."""
        return self.tagged(self.setup.selections[self.time_index])


class Series:
    """Snapshots at consecutive times, as the rows of arrays, so that one call of a kernel takes them all."""

    def __init__(
        self, realisation: Realisation, row: int, first: int, times: Floats, arrays: Sequence[Floats]
    ) -> None:
        self.realisation, self.row, self.first, self.times = realisation, row, first, times
        self.positions, self.displacements, *self._field = arrays
        #: Its part of an axis of time.
        self.span = slice(first, first + len(times))

    def among(self, time_indices: Iterable[int]) -> list[tuple[int, int]]:
        """For those of `time_indices` that it holds, their places in that list and its own rows."""
        rows = enumerate(index - self.first for index in time_indices)
        return [(place, k) for place, k in rows if 0 <= k < len(self.times)]

    @cached_property
    def tagged_chirality(self) -> Array:
        return self.realisation.tagged_by_row(self.realisation.setup.selection_table[self.span])

    def magnetisation(self, points: Floats, rows: slice = slice(None)) -> Floats:
        # Only a single snapshot that was handed to `measure` comes without its spins.
        peaks, heights = self._field or next(self.realisation.series(self.row, self.times, True))._field
        return self.realisation.half_heights(peaks[rows], heights[rows], self.realisation.charge, points)

    def snapshots(self) -> Iterator["Snapshot"]:
        rows = list(zip(self.positions, self.displacements, *self._field, strict=True))
        self.realisation._start_in_hand = () if self.first else rows[0]
        for k, given in enumerate(rows, self.first):
            yield Snapshot(self.realisation, self.row, k, given=given)
        self.realisation._start_in_hand = ()


def _read_only(values: Array) -> Array:
    """Every observable sees the same arrays."""
    view = values.view()
    view.setflags(write=False)
    return view


class Snapshot:
    """All particles of one realisation at one time, as a run hands them to an `observable`.

    The arrays have one entry for each particle, in the order of the initial state. The next snapshot
    overwrites them.

    Attributes
    ----------
    time : float
        The time t.
    model : Model
        The gas, at this Δ.
    row, time_index : int
        The places of this realisation and of this time in `Observable.rows`.

    Examples
    --------
    >>> snapshot.time, snapshot.species, snapshot.chirality
    (20.0, array([1, 2]), array([ 1, -1]))
    >>> snapshot.positions, snapshot.displacements
    (array([14., -1.]), array([22., -7.]))
    """

    def __init__(
        self,
        realisation: Realisation,
        row: int,
        time_index: int,
        with_spins: bool = False,
        given: Sequence[Floats] = (),
    ) -> None:
        self.realisation, self.row, self.time_index = realisation, row, time_index
        self.time, realisation.time_index = realisation.setup.times.item(time_index), time_index
        self.model = realisation.setup.model
        self._field = given[2:]
        if with_spins:
            positions, displacements, self.spins = realisation.motion.with_spins(self.time)
        else:
            positions, displacements = given[:2] or realisation.motion.at(self.time)
        self._arrays = positions, displacements

    @cached_property
    def positions(self) -> Floats:
        """The positions x(t), read-only."""
        return _read_only(self._arrays[0])

    @cached_property
    def displacements(self) -> Floats:
        """x(t) − x(0), as if no wall had turned the particle round, read-only."""
        return _read_only(self._arrays[1])

    @property
    def initial(self) -> "Snapshot":
        """The snapshot of the same realisation at t = 0. It is worked out only if it is asked for.

        Examples
        --------
        >>> snapshot.initial.time, snapshot.initial.positions
        (0.0, array([-8.,  6.]))
        """
        realisation, latest = self.realisation, self.realisation.time_index
        initial = Snapshot(realisation, self.row, 0, given=realisation.at_start)
        realisation.time_index = latest
        return initial

    @property
    def species(self) -> Array:
        """The sizes s, as 64-bit integers, whose powers do not overflow."""
        return self.realisation.state.species.astype(np.int64)

    @property
    def chirality(self) -> Array:
        """The directions at t = 0, which are 1 for right and −1 for left."""
        return self.realisation.state.chirality.astype(np.int64)

    @property
    def in_bulk(self) -> Array:
        """True for the particles that no boundary has influenced. Late in a short box there are none."""
        bulk = self.realisation.setup.boundary.bulk(self.time)
        return np.asarray((self.realisation.tagged(bulk) != 0) & (bulk.width > 0))

    @cached_property
    def spins(self) -> "SpinField":
        """The `SpinField` at this time."""
        from solitongas.dynamics.spin_field import SpinField

        if self._field:
            return SpinField(self._field[0], self._field[1], int(self.realisation.charge))
        return self.realisation.motion.with_spins(self.time)[2]

    def magnetisation(self, points: ArrayLike) -> Floats:
        """M(x, t) of the spin field: the sum of the spins to the left of each point, up to a constant.

        Parameters
        ----------
        points : array_like
            Positions x, in any order.

        Returns
        -------
        ndarray of shape (point,)

        Examples
        --------
        The two spins to the left of the particle of size 2 are up.

        >>> np.diff(snapshot.magnetisation([-3, -2, -1, 0, 1]))
        array([ 0.5,  0.5, -0.5, -0.5])
        """
        if not self._field:
            return self.spins.magnetisation(points)
        (peaks, heights), realisation = self._field, self.realisation
        points = finite_array("points", points)
        return realisation.half_heights(peaks[None], heights[None], realisation.charge, points)[0]
