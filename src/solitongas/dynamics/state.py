"""The particles of one realisation at t = 0."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Array, Floats, OwnsArrays, read_only
from solitongas.dynamics import checks
from solitongas.dynamics.cells import carrier_is_empty_at, find_particles
from solitongas.dynamics.solver.levels import with_chiralities
from solitongas.errors import InputError
from solitongas.model import MAX_SPECIES, Model, require_number, require_whole
from solitongas.theory.rapidities import draw as draw_rapidities


def require_length(length: object, name: str = "length") -> float:
    number = require_number(name, length, high=checks.LARGEST_COORDINATE)
    if number <= 0:
        raise InputError(f"{name} must be above 0, got {length}")
    return number


@dataclass(frozen=True, eq=False)
class State(OwnsArrays):
    """The particles at t = 0, in any order. Each parameter becomes an attribute, and arrays are copied.

    Parameters
    ----------
    species : array_like of int
        The size s of each particle, kept as int64.
    chirality : array_like of int
        1 for a right-mover and −1 for a left-mover, kept as int64. `from_rapidities` allows other velocities.
    auxiliary : array_like
        The coordinate X in which each particle moves freely. `to_auxiliary` gives it for positions x.
    length : float
        The box is −length/2 ≤ x ≤ length/2.
    redraws : int, default 0
        How many states `sample` rejected before this one.
    is_from_spins : bool, default False
        As `from_spins` sets it. The particles may then have any size, whatever a model's ``s_max``.
    moduli : array_like, optional
        The \\|λ\\| of each particle, as `from_rapidities` sets it. With None, all are 1.

    Examples
    --------
    >>> sg.State([1, 2], [1, -1], sg.to_auxiliary([-8, 6], [1, 2]), length=100).auxiliary
    array([-7.,  5.])
    """

    species: Array
    chirality: Array
    auxiliary: Floats
    length: float
    redraws: int = 0
    is_from_spins: bool = field(default=False, repr=False)
    moduli: Floats | None = field(default=None, repr=False)
    # The very array `chirality`, if nobody chose it. So `replace` keeps this mark unless it gives another.
    _unchosen: Array | None = field(default=None, repr=False, kw_only=True)
    # The spins that it was made from, if a ring would join those at the two ends.
    _row: Array | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        largest = checks.LARGEST_SIZE if self.is_from_spins else MAX_SPECIES
        arrays = {
            "species": checks.species_array(self.species, largest),
            "chirality": checks.chirality_array(self.chirality),
            "auxiliary": checks.coordinate_array("auxiliary", self.auxiliary),
        }
        if self.moduli is not None:
            moduli = arrays["moduli"] = checks.finite_array("moduli", self.moduli)
            checks.require_all("moduli", moduli, moduli >= 0, "at least 0")
        checks.require_equal_lengths(**arrays)
        numbers = {"length": require_length(self.length), "redraws": require_whole("redraws", self.redraws)}
        for name, value in (arrays | numbers).items():
            object.__setattr__(self, name, value)
        super().__post_init__()

    @property
    def rapidity(self) -> Floats:
        """The λ of each particle, whose bare velocity is λ v_s, read-only. In the paper's gas it is ±1."""
        return read_only(self.chirality * (1.0 if self.moduli is None else self.moduli))

    @classmethod
    def from_rapidities(
        cls, species: ArrayLike, rapidities: ArrayLike, auxiliary: ArrayLike, length: float
    ) -> "State":
        """The state whose particles have the bare velocities λ v_s.

        Parameters
        ----------
        species, auxiliary, length
            As for `State`.
        rapidities : array_like
            The λ of each particle. Its sign is the chirality, which is 1 for λ = 0.

        Returns
        -------
        State

        Examples
        --------
        >>> state = sg.State.from_rapidities([1, 1], [0.3, -1.2], auxiliary=[-5, 5], length=100)
        >>> state.rapidity, state.chirality
        (array([ 0.3, -1.2]), array([ 1, -1]))
        """
        sizes, values = checks.species_array(species), checks.finite_array("rapidities", rapidities)
        places = checks.coordinate_array("auxiliary", auxiliary)
        checks.require_equal_lengths(species=sizes, rapidities=values, auxiliary=places)
        moduli = None if np.all(np.abs(values) == 1) else np.abs(values)
        return cls(sizes, np.where(values < 0, -1, 1), places, length, moduli=moduli)

    @classmethod
    def from_spins(
        cls, cells: ArrayLike, chirality: int | np.random.Generator | None = None, boundary: str = "walls"
    ) -> "State":
        """The state with given spins. Its particles are found in linear time, and may have any size.

        Parameters
        ----------
        cells : array_like of 0 and 1, or of bool
            1 or True for up. Cell i of n spans [i − n/2, i + 1 − n/2], and all spins outside are down.
        chirality : {1, -1} or numpy.random.Generator, optional
            The direction of all particles, or a generator that sends each either way with equal odds.
            Without it, a run or an ensemble draws the directions as it does for a thermal state. Elsewhere
            all particles move right, as in the box-ball system.
        boundary : str, default "walls"
            With "ring", the last cell is followed by the first, and fewer than half may be up. Only `evolve`
            and `Motion` need to be told so here, since the particles may then be others.

        Returns
        -------
        State
            Its length is n, or 1 if there are no cells. It always fits between walls.

        Examples
        --------
        >>> state = sg.State.from_spins([1, 1, 1, 0, 1, 0, 0, 0], chirality=np.random.default_rng(0))
        >>> state.species, state.chirality
        (array([3, 1]), array([-1,  1]))
        """
        from solitongas.dynamics.solver.boundaries import Ring, boundary_named, require_ring

        if isinstance(chirality, np.random.Generator):
            return cls.from_spins(cells, None, boundary)._with_directions(chirality, 0.5)
        is_up = checks.cell_array(cells)
        if (sign := 1 if chirality is None else require_number("chirality", chirality)) not in (1, -1):
            raise InputError(f"chirality must be 1 or -1, got {chirality}: or give a numpy Generator")
        length, seam, row = max(len(is_up), 1), carrier_is_empty_at(is_up), None
        if boundary_named(boundary) is Ring:
            require_ring(length, 2 * int(is_up.sum()), "the spins do")
        elif seam:
            seam, row = 0, is_up
        species, auxiliary = find_particles(np.roll(is_up, -seam), int(sign))
        directions = np.full(len(species), sign, dtype=np.int64)
        unchosen = directions if chirality is None else None
        return cls(
            species, directions, auxiliary + seam, length, is_from_spins=True, _unchosen=unchosen, _row=row
        )

    def _on_ring(self) -> "State":
        """The state with the same spins on a ring. Each particle keeps the rapidity that its peak had."""
        from solitongas.dynamics.contraction import merge_levels

        if self._row is None or len(self._row) != self.length:
            return self
        if not np.array_equal(np.sort(self.auxiliary), np.sort(find_particles(self._row, 1)[1])):
            return self  # Its maker has moved the particles since.
        closed = State.from_spins(self._row, boundary="ring")
        before, after = (merge_levels(each.auxiliary, each.species) for each in (self, closed))
        after[after > self.length / 2] -= self.length
        order = before.argsort()
        heirs = order[before[order].searchsorted(after - 0.25).clip(max=len(order) - 1)]
        if len(heirs) == len(order) and np.array_equal(self.species[heirs], closed.species):
            return self
        moduli = None if self.moduli is None else self.moduli[heirs]
        return closed._directed(self.chirality[heirs] > 0, moduli)

    @property
    def _lacks_directions(self) -> bool:
        return self._unchosen is self.chirality and self.moduli is None and bool(np.all(self.chirality == 1))

    def _with_directions(self, random: np.random.Generator, right_movers: float) -> "State":
        """Itself, or if it was given no directions, the state with drawn ones."""
        if not self._lacks_directions:
            return self
        return self._directed(random.random(len(self.species)) < right_movers)

    def _with_rapidities(self, random: np.random.Generator, model: Model) -> "State":
        """The same for a model that has `rapidities`."""
        if not self._lacks_directions:
            return self
        drawn = draw_rapidities(model, len(self.species), random)
        return self._directed(drawn >= 0, np.abs(drawn))

    def _directed(self, moves_right: Array, moduli: Floats | None = None) -> "State":
        """The particles are put in the solver's order again."""
        counts = np.diff(np.flatnonzero(np.diff(self.species, prepend=0, append=0)))
        chirality, auxiliary = with_chiralities(counts, self.auxiliary, moves_right)
        if moduli is not None:
            moduli = with_chiralities(counts, moduli, moves_right)[1]
        return replace(self, chirality=chirality, auxiliary=auxiliary, moduli=moduli, _unchosen=None)
