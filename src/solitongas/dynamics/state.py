"""The particles of one realisation at t = 0."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Array, Floats
from solitongas.dynamics import checks
from solitongas.dynamics.cells import find_particles
from solitongas.errors import InputError
from solitongas.model import require_number, require_whole


def require_length(length: object) -> float:
    number = require_number("length", length, high=checks.LARGEST_COORDINATE)
    if number <= 0:
        raise InputError(f"length must be above 0, got {length}")
    return number


@dataclass(frozen=True, eq=False)
class State:
    """The particles at t = 0, in any order. Each parameter becomes an attribute, and lists become arrays.

    Parameters
    ----------
    species : array_like of int
        The size s of each particle, kept as int16.
    chirality : array_like of int
        1 for a right-mover and −1 for a left-mover, kept as int8.
    auxiliary : array_like
        The coordinate X in which each particle moves freely. `to_auxiliary` gives it for positions x.
    length : float
        The box is −length/2 ≤ x ≤ length/2.
    redraws : int, default 0
        How many states `sample` rejected before this one.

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

    def __post_init__(self) -> None:
        arrays = {
            "species": checks.species_array(self.species),
            "chirality": checks.chirality_array(self.chirality),
            "auxiliary": checks.coordinate_array("auxiliary", self.auxiliary),
        }
        checks.require_equal_lengths(**arrays)
        numbers = {"length": require_length(self.length), "redraws": require_whole("redraws", self.redraws)}
        for name, value in (arrays | numbers).items():
            object.__setattr__(self, name, value)

    @classmethod
    def from_spins(cls, cells: ArrayLike, chirality: int = 1) -> "State":
        """The state whose spin field at t = 0 is a given row of spins, found in linear time.

        Parameters
        ----------
        cells : array_like of 0 and 1, or of bool
            1 or True for up. Cell i of n spans [i − n/2, i + 1 − n/2], and all spins outside are down.
        chirality : {1, -1}, default 1
            The direction of all particles.

        Returns
        -------
        State
            Its length is n, or 1 if there are no cells. It always fits between walls.

        Examples
        --------
        >>> sg.State.from_spins([1, 1, 1, 0, 1, 0, 0, 0]).species
        array([3, 1], dtype=int16)
        """
        if require_number("chirality", chirality) not in (1, -1):
            raise InputError(f"chirality must be 1 or -1, got {chirality}")
        is_up = checks.cell_array(cells)
        species, auxiliary = find_particles(is_up, int(chirality))
        return cls(species, np.full(len(species), chirality, dtype=np.int8), auxiliary, max(len(is_up), 1))
