"""What a source makes: realisations, which are seen in series of snapshots."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np

from solitongas.arrays import Floats, Integers


class Selection(NamedTuple):
    """The particles with |x(0) + v · lead| ≤ width/2.

    In equilibrium, v is a particle's v^eff. In any other state, it is its own mean velocity up to `time`.
    """

    lead: float
    width: float
    time: float


class Schedule:
    """What the realisations of one Δ share: their `Source`, the times, and what follows from both."""

    def __init__(self, source: Any, times: Floats) -> None:
        self.source, self.model, self.times = source, source.model, times
        self._room = np.empty(0)

    def room(self, entries: int) -> Floats:
        """Memory for the latest series. Fresh memory would cost half as much as the solver."""
        if len(self._room) < entries:
            self._room = np.empty(entries)
        return self._room

    def stops(self, realisation: int) -> Floats:
        """All times at which anything may look at a realisation. Its flips are drawn for just these."""
        return self.times

    @cached_property
    def selections(self) -> Floats:
        """The particles whose displacements count: a row for each time, with the fields of a `Selection`."""
        return np.array([self.source.measured(time) for time in self.times.tolist()])

    @cached_property
    def spin_cuts(self) -> tuple[list[Floats], Integers]:
        """As `Source.spin_cuts` gives them."""
        return self.source.spin_cuts(self.times)


class Realisation(ABC):
    """One gas of the ensemble. `index` is the number of its random stream."""

    #: How many it holds in memory.
    particles = 0

    def __init__(self, setup: Schedule, index: int) -> None:
        self.setup, self.index = setup, index

    @abstractmethod
    def series(self, row: int, times: Floats, with_spins: bool, first: int = 0) -> Iterator["Series"]:
        """The gas at ascending times, which are numbered from `first`. A series may overwrite the last."""

    @abstractmethod
    def apart(self, row: int, time_index: int) -> "Series":
        """The gas at one measured time, in arrays of its own. It leaves the series in hand as it is."""


class Series(ABC):
    """A realisation at consecutive times, so that one call of a kernel can take them all.

    `row` is the place of the realisation among those in hand, and `first` that of its first time.
    """

    def __init__(self, realisation: Realisation, row: int, first: int, times: Floats) -> None:
        self.realisation, self.row, self.first, self.times = realisation, row, first, times
        #: Its part of an axis of time.
        self.span = slice(first, first + len(times))

    def among(self, time_indices: Iterable[int]) -> list[tuple[int, int]]:
        """For those of `time_indices` that it holds, their places in that list and its own rows."""
        rows = enumerate(index - self.first for index in time_indices)
        return [(place, k) for place, k in rows if 0 <= k < len(self.times)]

    @abstractmethod
    def magnetisation(self, points: Floats, rows: slice = slice(None)) -> Floats:
        """M by time and point, at all of its times or at some."""

    @cached_property
    def spin_transfer(self) -> Floats:
        """δM = M(x, t) − M(x, 0), by time and by point of the schedule's `spin_cuts`."""
        cuts, initial = self.realisation.setup.spin_cuts[0][self.span], self.realisation.apart(self.row, 0)
        changes = np.zeros((len(cuts), len(cuts[0])))
        for k in np.flatnonzero(self.times):
            changes[k] = self.magnetisation(cuts[k], slice(k, k + 1)) - initial.magnetisation(cuts[k])
        return changes


class FieldRealisation(Realisation):
    """A gas of which only the spins are known: `field(times, points)` is its M, by time and point."""

    def __init__(self, setup: Schedule, index: int, field: Callable[[Floats, Floats], Floats]) -> None:
        super().__init__(setup, index)
        self.field = field

    @property
    def state(self) -> NoReturn:
        """Observables may ask any realisation for it, and get the reason why there is none."""
        raise self.setup.source.without_particles("state")

    def series(self, row: int, times: Floats, with_spins: bool, first: int = 0) -> Iterator[Series]:
        """One time after another, so that all observables use what the field has worked out for it."""
        return (self._at(row, first + k, times[k : k + 1]) for k in range(len(times)))

    def apart(self, row: int, time_index: int) -> Series:
        return self._at(row, time_index, self.setup.times[time_index : time_index + 1])

    def _at(self, row: int, first: int, times: Floats) -> Series:
        return FieldSeries(self, row, first, times)


class FieldSeries(Series):
    """A `FieldRealisation` at one time."""

    realisation: FieldRealisation

    def magnetisation(self, points: Floats, rows: slice = slice(None)) -> Floats:
        return self.realisation.field(self.times[rows], points)
