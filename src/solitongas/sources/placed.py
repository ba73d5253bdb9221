"""A realisation of a sample: one initial state in motion, with all its particles."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from solitongas.arrays import Array, Floats, Integers, read_only
from solitongas.dynamics.compiling.jit import bare_kernel
from solitongas.dynamics.solver.flips import History
from solitongas.dynamics.state import State
from solitongas.sources.offers import Offer
from solitongas.sources.realisation import Realisation, Schedule, Selection, Series
from solitongas.theory.flips import persistence
from solitongas.theory.predictions import equilibrium_of

if TYPE_CHECKING:
    from solitongas.dynamics.motion import Motion

#: The particles of all snapshots in a series, a balance of the processor's cache against calls from Python.
SERIES_ENTRIES = 1 << 16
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


class PlacedRealisation(Realisation):
    """A state in motion. Adjacent particles of one species make up a run."""

    def __init__(self, setup: Schedule, index: int, state: State) -> None:
        from solitongas.dynamics.motion import Motion  # planning a run needs no numba

        super().__init__(setup, index)
        self._state, self.particles = state, len(state.species)
        self.species, self.chirality = state.species, state.chirality
        self.redraws, self.is_from_spins = state.redraws, state.is_from_spins
        stops = setup.stops(index).tolist() if setup.model.flip_rate else ()
        self._solving = setup.source.name, setup.source.solver, History(setup.source.seed, index, stops)
        self.motion = Motion(setup.model, state, *self._solving)
        if self.motion._order is None:
            self.run_species, self.run_edges, _ = self.motion._levels
        else:
            self.run_edges = np.flatnonzero(np.diff(state.species, prepend=0, append=0))
            self.run_species = state.species[self.run_edges[:-1]].astype(np.int64)
        self.run_lengths = self.run_edges[1:] - self.run_edges[:-1]
        self.charge = float(self.run_species @ self.run_lengths)
        #: By how much each one's v^eff exceeds the mean of its species and direction, if they differ.
        self.excess: Floats | None = None
        if setup.model.rapidities is not None and Offer.EQUILIBRIUM in setup.source.offers:
            self.excess = equilibrium_of(setup.model).excess_velocities(state.species, state.rapidity)
        self._start_in_hand: Sequence[Floats] = ()
        #: M(x, 0) at the `spin_cuts`, once a series has asked for its `spin_transfer`.
        self.initial_spins: Floats | None = None

    @cached_property
    def state(self) -> State:
        """The initial state for users' code, which may not change what other observables see."""
        own = vars(self._state).items()
        return State._adopting(**{k: read_only(v) if isinstance(v, np.ndarray) else v for k, v in own})

    @property
    def initial_positions(self) -> Floats:
        return self.motion._initial_positions

    def series(self, row: int, times: Floats, with_spins: bool, first: int = 0) -> Iterator["PlacedSeries"]:
        step = max(1, SERIES_ENTRIES // max(1, self.particles))
        with_spins = with_spins and self.motion._has_spins
        for k in range(0, len(times), step):
            part = times[k : k + step]
            arrays = self.motion._series(part, with_spins, self.setup.room(4 * SERIES_ENTRIES))
            self._start_in_hand = arrays if with_spins and part[0] == 0 else ()
            if self.setup.source.signal_speed is not None and part[-1] == self.setup.source.t_max:
                self.setup.source.require_within_reach(self.index, arrays[1][-1])
            yield PlacedSeries(self, row, first + k, part, arrays)
        self._start_in_hand = ()

    @cached_property
    def _second_motion(self) -> "Motion":
        """For other times than that of the series in hand, which lies in the arrays of the first."""
        return type(self.motion)(self.setup.model, self._state, *self._solving)

    def _solved_apart(self, times: Floats) -> Sequence[Floats]:
        arrays = self._second_motion._series(times, self.motion._has_spins, np.empty(0))
        return [values.copy() for values in arrays]

    @cached_property
    def _at_start(self) -> Sequence[Floats]:
        return [values[:1].copy() for values in self._start_in_hand] or self._solved_apart(np.zeros(1))

    def apart(self, row: int, time_index: int) -> "PlacedSeries":
        times = self.setup.times[time_index : time_index + 1]
        arrays = self._solved_apart(times) if time_index else self._at_start
        return PlacedSeries(self, row, time_index, times, arrays)

    def tagged(self, selection: Selection) -> Array:
        """The chirality of the selected particles, and 0 for the others."""
        if Offer.EQUILIBRIUM in self.setup.source.offers:
            return self.tagged_by_row(np.array([selection], dtype=float))[0]
        lead, width, time = selection
        moved = self._second_motion.at(time)[1] * (lead / time) if lead else 0.0
        return self.chirality * (np.abs(self.initial_positions + moved) <= width / 2)

    def tagged_by_row(self, selections: Floats) -> Array:
        tagged = np.empty((len(selections), self.particles), dtype=np.int8)
        particles = self.run_edges, self.run_species, self.chirality
        velocities = self.setup.source.velocities
        if self.excess is None:
            _tag(*particles, self.initial_positions, velocities, selections, tagged)
            return tagged
        for k, lead in enumerate(selections[:, 0]):
            start = self.initial_positions + lead * self.excess
            _tag(*particles, start, velocities, selections[k : k + 1], tagged[k : k + 1])
        return tagged


class PlacedSeries(Series):
    """Its `positions` and `displacements` have a row for each time. `arrays` may also hold the spin field."""

    realisation: PlacedRealisation

    def __init__(
        self, realisation: PlacedRealisation, row: int, first: int, times: Floats, arrays: Sequence[Floats]
    ) -> None:
        super().__init__(realisation, row, first, times)
        self.positions, self.displacements, *self._given_field = arrays

    @property
    def _field(self) -> Sequence[Floats]:
        """The peaks and the heights, for which a series that came without them is solved again."""
        if not self._given_field:
            self.realisation.motion._require_spins()
            self._given_field = next(self.realisation.series(self.row, self.times, True))._given_field
        return self._given_field

    @cached_property
    def velocities(self) -> Floats:
        """By time and particle: the bare velocity λ v_s, after flips and reflections."""
        return np.array([self.realisation.motion._velocities(t) for t in self.times.tolist()])

    @cached_property
    def laps(self) -> Integers:
        """By time and run: how many of its particles have gone from the right end to the left, on balance."""
        now, period = self.realisation, self.realisation.setup.source.period
        if period == np.inf:
            return np.zeros((len(self.times), len(now.run_species)), dtype=np.int64)
        laps = np.rint((now.initial_positions + self.displacements - self.positions) / period)
        return np.add.reduceat(laps, now.run_edges[:-1], axis=1).astype(np.int64)

    @cached_property
    def tagged_chirality(self) -> Array:
        """By time and particle: the chirality of those whose displacements count, and 0 for the others."""
        return self.realisation.tagged_by_row(self.realisation.setup.selections[self.span])

    @cached_property
    def tagged_displacements(self) -> Floats:
        """The displacements, as if all of one species and direction had the same drift, and kept it."""
        now, excess, model = self.realisation, self.realisation.excess, self.realisation.setup.model
        if model.flip_rate:
            own = 0.0 if excess is None else excess
            shared = now.chirality * equilibrium_of(model).drifts[1][now.species - 1]
            kept = persistence(model, self.times, now.run_species.astype(float)).repeat(
                now.run_lengths, axis=1
            )
            excess = kept * (shared + own) - shared
        return self.displacements if excess is None else self.displacements - self.times[:, None] * excess

    def magnetisation(self, points: Floats, rows: slice = slice(None)) -> Floats:
        from solitongas.dynamics.spin_field import half_heights

        peaks, heights = self._field
        return half_heights(
            peaks[rows], heights[rows], self.realisation.charge, points, self.realisation.setup.source.period
        )

    def path(self, row: int) -> tuple[Floats, Floats, int]:
        """The peaks, heights and charge of a `SpinField` at one of its times, in arrays of their own."""
        peaks, heights = self._field
        return peaks[row].copy(), heights[row].copy(), int(self.realisation.charge)

    @cached_property
    def spin_transfer(self) -> Floats:
        """All times share their cuts, so one call takes them."""
        realisation, cuts = self.realisation, self.realisation.setup.spin_cuts[0][0]
        now = self.magnetisation(cuts)
        if realisation.initial_spins is None:
            initial = realisation.apart(self.row, 0).magnetisation(cuts) if self.first else now
            realisation.initial_spins = initial[0]
        return now - realisation.initial_spins
