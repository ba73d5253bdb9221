"""Time evolution: free flight in the auxiliary coordinate, seen through the inverse contraction map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Array, Floats, OwnsArrays
from solitongas.dynamics import checks
from solitongas.dynamics.solver.boundaries import Boundary, Ring, boundary_named, require_ring
from solitongas.dynamics.solver.flight import Courses, Flight, FlightInStep, Round, RoundInStep
from solitongas.dynamics.solver.flips import Flips, History
from solitongas.dynamics.solver.levels import arrange
from solitongas.dynamics.spin_field import SpinField
from solitongas.dynamics.state import State
from solitongas.errors import InputError
from solitongas.model import Model, require_number, require_whole


def _history(model: Model, seed: int | History | None) -> History | None:
    """None for a gas without flips."""
    if seed is None:
        if model.flip_rate:
            raise InputError(f"seed must be given with flip_rate {model.flip_rate:g}, to select the flips")
        return None
    history = seed if isinstance(seed, History) else History(require_whole("seed", seed))
    return history if model.flip_rate else None


def _courses(
    model: Model, state: State, order: Array | None, ends: Boundary, speeds: Floats, history: History | None
) -> Courses:
    rapidity, auxiliary = checks.finite_array("rapidity", state.rapidity), state.auxiliary
    levels = ends.levels
    if order is not None:
        rapidity, auxiliary = rapidity[order], auxiliary[order]
    start = auxiliary.copy(), rapidity * np.repeat(speeds, levels.counts)
    flips = history and Flips(*start, levels.bounds, model._flip_rates(levels.sizes.astype(float)), history)
    return Courses(ends, *start, flips)


class Motion:
    """One state at any time that you ask for. Unlike `evolve`, it keeps no earlier positions.

    The times may come in any order, but with a ``flip_rate`` they must ascend from 0.

    Parameters
    ----------
    model, state, boundary, solver, seed
        As for `evolve`, with the same defaults.

    Attributes
    ----------
    initial_positions : ndarray
        The positions x at t = 0, in a new array each time.

    Examples
    --------
    >>> sg.Motion(sg.Model(), sg.State([1, 2], [1, -1], [-7, 5], length=100)).initial_positions
    array([-8.,  6.])
    """

    def __init__(
        self,
        model: Model,
        state: State,
        boundary: str = "walls",
        solver: str = "merge",
        seed: int | History | None = None,
    ) -> None:
        is_ring = (kind := boundary_named(boundary)) is Ring
        checks.require_choice("solver", solver, checks.SOLVERS)
        if not isinstance(model, Model) or not isinstance(state, State):
            raise InputError(
                f"expected a Model and a State, got {type(model).__name__} and {type(state).__name__}"
            )
        if is_ring and solver != "merge":
            raise InputError(f"solver must be 'merge' on a ring, got {solver!r}")
        given, state = state, state._on_ring() if is_ring else state
        self._has_given_particles = state is given
        self._levels, along, self._order = arrange(state.species, state.chirality, state.auxiliary)
        sizes, count = self._levels.sizes, len(state.species)
        if not count or sizes[0] <= model.s_max:
            speeds = model.bare_speeds[sizes - 1]
        elif state.is_from_spins and not isinstance(model.velocities, tuple):
            speeds = model._law_of_speeds(sizes.astype(float))
        else:
            raise InputError(f"species must be at most s_max = {model.s_max}, got {sizes[0]}")
        ends, history = kind(self._levels, along, state.length), _history(model, seed)
        self._new_courses = partial(_courses, model, state, self._order, ends, speeds, history)
        is_in_step = state.moduli is None and not history and ends.keeps_step
        in_step, sorting = (RoundInStep, Round) if is_ring else (FlightInStep, Flight)
        self._flight = in_step(ends, along, speeds) if is_in_step else sorting(self._new_courses())
        self._period, self._charge = ends.period, int(sizes @ self._levels.counts)
        self._minimised = None
        if solver == "lbfgs":  # Two flights with flips would part wherever only one of them is visited.
            self._minimised = (
                self._flight if isinstance(self._flight, Flight) else Flight(self._new_courses())
            )
        self._has_spins = model.has_spins and 2 * self._charge < ends.period
        self._model, self._start = model, np.empty(count)
        self._unsorted = np.empty((2, 0 if self._order is None else count))

    @cached_property
    def _initial(self) -> Floats:
        """What displacements are taken from, in the solver's order. On a ring it is not wrapped."""
        self._snapshot(0.0, self._start, self._start, laps := np.empty_like(self._start), None)
        return self._start if self._period == math.inf else self._start + laps

    def _require_given_particles(self) -> None:
        if not self._has_given_particles:
            raise InputError(
                "these spins make other particles on a ring than on a line: to follow them, give "
                "State.from_spins the same boundary"
            )

    @property
    def initial_positions(self) -> Floats:
        self._require_given_particles()
        return self._initial_positions.copy()

    @cached_property
    def _initial_positions(self) -> Floats:
        """In the state's order. It may be what displacements are taken from, so nothing may write to it."""
        _, wrapped = self._initial, self._start  # The first fills the second.
        if self._order is None:
            return wrapped
        positions = np.empty(len(self._order))
        positions[self._order] = wrapped
        return positions

    def at(self, t: float) -> tuple[Floats, Floats]:
        """The particles at one time, in new arrays.

        Parameters
        ----------
        t : float

        Returns
        -------
        positions, displacements : ndarray of shape (particle,)
            As in `Trajectories`.

        Examples
        --------
        >>> sg.Motion(sg.Model(), sg.State([1, 2], [1, -1], [-7, 5], length=100)).at(20)
        (array([14., -1.]), array([22., -7.]))
        """
        self._require_given_particles()
        return self._write(t, np.empty_like(self._start), np.empty_like(self._start))

    def with_spins(self, t: float) -> tuple[Floats, Floats, SpinField]:
        """What `at` gives, and the spin field, in one pass.

        Parameters
        ----------
        t : float

        Returns
        -------
        positions, displacements : ndarray of shape (particle,)
            As in `Trajectories`.
        spins : SpinField
            It always comes from the solver "merge". With "lbfgs", the positions need not be its peaks.

        Examples
        --------
        >>> motion = sg.Motion(sg.Model(), sg.State([1, 2], [1, -1], [-7, 5], length=100))
        >>> motion.with_spins(20)[2].peaks
        array([-1., 14.])
        """
        self._require_given_particles()
        particles = self._write(t, np.empty_like(self._start), np.empty_like(self._start), self._paths)
        copies = {"peaks": self._field.peaks.copy(), "heights": self._field.heights.copy()}
        return *particles, SpinField._adopting(**vars(self._field) | copies)

    def magnetisation(self, t: float, points: ArrayLike) -> Floats:
        """One row of what `solitongas.magnetisation` gives, in a new array.

        Parameters
        ----------
        t : float
        points : array_like
            Positions x, in any order.

        Returns
        -------
        ndarray of shape (point,)

        Examples
        --------
        >>> sg.Motion(sg.Model(), sg.State([2], [1], [0], length=100)).magnetisation(4, [-1, 1, 3])
        array([-0.5,  0.5, -0.5])
        """
        self._write(t, *self._latest, self._paths)
        return self._field.magnetisation(points)

    @cached_property
    def _second_courses(self) -> Courses:
        """Apart from the flight's, which may be at a later time. A `History` with stops keeps them alike."""
        return self._new_courses()

    def _velocities(self, t: float) -> Floats:
        """The bare velocities at one time, in a new array."""
        velocities = self._second_courses.velocities(t)
        if self._order is not None:
            velocities[self._order] = velocities.copy()
        return velocities

    def _series(self, times: Floats, with_spins: bool, room: Floats) -> Sequence[Floats]:
        """Positions, displacements and, if asked, peaks and heights, with a row for each ascending t ≥ 0.

        They lie in `room` or in the solver's own arrays, so any later call may overwrite them.
        """

        def snapshot(t: float) -> Sequence[Floats]:
            if not with_spins:
                return self._write(t, *self._latest)
            return *self._write(t, *self._latest, self._paths), self._field.peaks, self._field.heights

        if len(times) == 1:  # a large state has no room for copies
            return [values[None] for values in snapshot(times[0])]
        shape = 4 if with_spins else 2, len(times), len(self._start)
        out = room[: math.prod(shape)].reshape(shape)
        if self._order is None and self._minimised is None and type(self._flight) is FlightInStep:
            self._require_within_reach(times[-1])
            if times[0] == 0:  # the kernel fills it
                self._initial = self._start
            self._flight.series(times, self._initial, self._paths if with_spins else None, out)
        else:
            for k, t in enumerate(times):
                out[:, k] = snapshot(t)
        return list(out)

    @cached_property
    def _latest(self) -> tuple[Floats, Floats]:
        """Room for positions and displacements that are not handed out."""
        return np.empty_like(self._start), np.empty_like(self._start)

    @cached_property
    def _field(self) -> SpinField:
        """A view of the solver's arrays, which holds the spins after a `_write` with `_paths`."""
        peaks, heights = self._flight.blocks.workspace().peaks_and_heights(self._levels, self._paths)
        return SpinField._adopting(peaks=peaks, heights=heights, charge=self._charge, period=self._period)

    @cached_property
    def _paths(self) -> Floats:
        self._require_spins()
        return self._flight.blocks.workspace().new_paths()

    def _require_spins(self) -> None:
        self._model._require_spins()
        require_ring(self._period, 2 * self._charge, "the spins of the state do")

    def _require_within_reach(self, t: float) -> None:
        if not abs(t) * self._flight.fastest <= checks.LARGEST_COORDINATE:
            require_number("t", t)
            raise InputError(f"t = {t:g} takes a particle further than {checks.LARGEST_COORDINATE:g}")

    def _write(
        self, t: float, positions: Floats, displacements: Floats, paths: Floats | None = None
    ) -> tuple[Floats, Floats]:
        t = float(t) if isinstance(t, float) else require_number("t", t)
        self._require_within_reach(t)
        if self._order is None:
            self._snapshot(t, self._initial, positions, displacements, paths)
        else:
            self._snapshot(t, self._initial, self._unsorted[0], self._unsorted[1], paths)
            positions[self._order], displacements[self._order] = self._unsorted
        return positions, displacements

    def _snapshot(
        self, t: float, initial: Floats, positions: Floats, displacements: Floats, paths: Floats | None
    ) -> None:
        """In the solver's order."""
        if self._minimised is None or paths is not None:
            self._flight.snapshot(t, initial, positions, displacements, paths)
        if self._minimised is not None:
            self._minimised.minimise(t, initial, positions, displacements)


@dataclass(frozen=True, eq=False)
class Trajectories(OwnsArrays):
    """What `evolve` returns. The particles are in the order of the state.

    Attributes
    ----------
    times : ndarray of shape (time,)
        The times, in the order given.
    positions : ndarray of shape (time, particle)
        The positions x(t). Between walls and on a ring they stay in the box.
    displacements : ndarray of shape (time, particle)
        x(t) − x(0), as if no wall had turned the particle round, and with every lap of a ring.

    Examples
    --------
    >>> paths = sg.evolve(sg.Model(), sg.State([1], [1], [0], length=100), times=[70])
    >>> paths.positions, paths.displacements  # it has bounced off the wall at 50
    (array([[30.]]), array([[70.]]))
    """

    times: Floats
    positions: Floats
    displacements: Floats


def evolve(
    model: Model,
    state: State,
    times: ArrayLike,
    boundary: str = "walls",
    solver: str = "merge",
    seed: int | None = None,
) -> Trajectories:
    r"""Follow every particle of a state through time.

    Each flies freely in its auxiliary coordinate, from which `to_interacting` gives its position:

    .. math:: X_i(t) = X_i(0) + \lambda_i v_i t .

    Parameters
    ----------
    model : Model
        It gives the bare speeds v, and the rates at which the rapidities flip.
    state : State
        The particles at t = 0, with their rapidities λ, which are ±1 in the paper's gas.
    times : array_like
        The times, in any order.
    boundary : {"walls", "open", "ring"}, default "walls"
        Walls reflect the particles at ±length/2. With "open" they fly on. A ring, also spelled "periodic",
        joins the two ends.
    solver : {"merge", "lbfgs"}, default "merge"
        "merge" is exact, and "lbfgs" is the minimisation of arXiv:2603.02171.
    seed : int, optional
        It selects the flips of a model with a ``flip_rate``, so give each state another. The same seed and
        times give the same history, which starts at t = 0.

    Returns
    -------
    Trajectories

    Examples
    --------
    Two particles with the velocities 1 and −¼ collide, and each jumps forward by 2.

    >>> pair = sg.State([1, 2], [1, -1], [-7, 5], length=100)
    >>> sg.evolve(sg.Model(), pair, times=[4, 20]).displacements
    array([[ 4., -1.],
           [22., -7.]])
    """
    times = checks.finite_array("times", times).copy()
    motion = Motion(model, state, boundary, solver, seed)
    motion._require_given_particles()
    positions, displacements = np.empty((2, len(times), len(state.species)))
    for row in times.argsort().tolist():
        motion._write(times.item(row), positions[row], displacements[row])
    return Trajectories._adopting(times=times, positions=positions, displacements=displacements)


def magnetisation(
    model: Model,
    state: State,
    times: ArrayLike,
    points: ArrayLike,
    boundary: str = "walls",
    seed: int | None = None,
) -> Floats:
    """The sum M(x, t) of the spins ±½ to the left of x, up to a constant. With the path h of `SpinField`,

    .. math:: M(x, t) = h(x, t) / 2 .

    M(x, t) − M(x, 0) is the spin that has crossed x to the left.

    Parameters
    ----------
    model, state, times, boundary, seed
        As for `evolve`, with the same defaults.
    points : array_like
        Positions x, in any order.

    Returns
    -------
    ndarray of shape (time, point)

    Examples
    --------
    >>> sg.magnetisation(sg.Model(), sg.State([2], [1], [0], length=100), times=[0], points=[-20, 0, 20])
    array([[ 9.,  1., -9.]])
    """
    times, points = checks.finite_array("times", times), checks.finite_array("points", points)
    motion, result = Motion(model, state, boundary, seed=seed), np.empty((len(times), len(points)))
    for row in times.argsort().tolist():
        result[row] = motion.magnetisation(times.item(row), points)
    return result
