"""What an observable sees of one realisation at one time."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Array, Floats, read_only
from solitongas.dynamics.checks import finite_array
from solitongas.sources.placed import PlacedSeries
from solitongas.sources.realisation import Series

if TYPE_CHECKING:
    from solitongas.dynamics.spin_field import SpinField
    from solitongas.sources.realisation import Realisation


class Snapshot:
    """One realisation at one time, as a run hands it to an `observable`.

    The arrays have one entry for each particle, in the order of the initial state. They never change. The
    infinite gas places no particles, and has only `magnetisation`, `initial` and `random`.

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

    def __init__(self, realisation: "Realisation", row: int, time_index: int, observer: str = "") -> None:
        self.realisation, self.row, self.time_index, self._observer = realisation, row, time_index, observer
        self.time, self.model = realisation.setup.times.item(time_index), realisation.setup.model
        # The series that holds it while it is observed. One that is kept for longer is solved again.
        self._in_hand: Series | None = None

    @cached_property
    def _apart(self) -> Series:
        return self.realisation.apart(self.row, self.time_index)

    @property
    def _series(self) -> Series:
        return self._in_hand or self._apart

    @property
    def _place(self) -> int:
        return self.time_index - self._series.first

    def _placed(self, wanted: str) -> PlacedSeries:
        """Its series, if that has particles."""
        if not isinstance(self._series, PlacedSeries):
            raise self.realisation.setup.source.without_particles(wanted)
        return self._series

    @cached_property
    def positions(self) -> Floats:
        """The positions x(t), read-only."""
        return read_only(self._placed("positions").positions[self._place].copy())

    @cached_property
    def displacements(self) -> Floats:
        """x(t) − x(0), as if no wall had turned the particle round and with every lap, read-only."""
        return read_only(self._placed("displacements").displacements[self._place].copy())

    @cached_property
    def initial(self) -> "Snapshot":
        """The snapshot of the same realisation at t = 0. It is worked out only if it is asked for.

        Examples
        --------
        >>> snapshot.initial.time, snapshot.initial.positions
        (0.0, array([-8.,  6.]))
        """
        return self._at(0)

    def _at(self, time_index: int) -> "Snapshot":
        return Snapshot(self.realisation, self.row, time_index, self._observer)

    @cached_property
    def random(self) -> np.random.Generator:
        """The random numbers of this realisation, observable and time, on any cores and ranks.

        They follow from the ``seed`` and the observable's name, and are the same at every Δ. Those of
        `initial` serve for a choice that must be the same at all times.

        Examples
        --------
        >>> snapshot.random.choice(snapshot.positions) in snapshot.positions
        True
        """
        name, time = int.from_bytes(self._observer.encode()), np.float64(self.time).view(np.uint64).item()
        stream = self.realisation.index, time % 2**32, time >> 32, name
        return np.random.default_rng(
            np.random.SeedSequence(self.realisation.setup.source.seed, spawn_key=stream)
        )

    @property
    def species(self) -> Array:
        """The sizes s."""
        return self._placed("species").realisation.species.copy()

    @property
    def chirality(self) -> Array:
        """The directions at t = 0, which are 1 for right and −1 for left."""
        return self._placed("chirality").realisation.chirality.copy()

    @property
    def rapidity(self) -> Floats:
        """The rapidities λ at t = 0, read-only. In the paper's gas they are ±1."""
        return self._placed("rapidity").realisation.state.rapidity

    @cached_property
    def velocity(self) -> Floats:
        """The bare velocities λ v_s at this time, after all flips and reflections, read-only."""
        return read_only(self._placed("velocity").velocities[self._place].copy())

    @property
    def in_bulk(self) -> Array:
        """True for the particles that no boundary has influenced. With ``region: all`` there may be none."""
        realisation, bulk = self._placed("in_bulk").realisation, self.realisation.setup.source.bulk(self.time)
        return np.asarray((realisation.tagged(bulk) != 0) & (bulk.width > 0))

    @cached_property
    def spins(self) -> "SpinField":
        """The `SpinField` at this time."""
        from solitongas.dynamics.spin_field import SpinField  # planning a run needs no numba

        return SpinField._viewing(
            *self._placed("spins").path(self._place), period=self.realisation.setup.source.period
        )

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
        series = self._series
        place = self.time_index - series.first
        return series.magnetisation(finite_array("points", points), slice(place, place + 1))[0]
