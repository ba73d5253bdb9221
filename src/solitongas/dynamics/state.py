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
    """One entry per particle, in any order. Lists are turned into arrays.

    species: the size s, as int16.
    chirality: 1 for a right-mover and −1 for a left-mover, as int8.
    auxiliary: the coordinate X in which the particle moves freely.
    length: the box is −length/2 ≤ x ≤ length/2.
    redraws: how many states `sample` rejected before this one.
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
        """The state whose spin field at t = 0 is the row `cells`, found in linear time.

        cells: 1 or True for up. Cell i of n spans [i − n/2, i + 1 − n/2], and all spins outside are down.
        chirality: that of all particles, 1 or −1.

        The length is n, or 1 if there are no cells. The state always fits between walls.

        >>> State.from_spins([1, 1, 1, 0, 1, 0, 0, 0]).species
        array([3, 1], dtype=int16)
        """
        if require_number("chirality", chirality) not in (1, -1):
            raise InputError(f"chirality must be 1 or -1, got {chirality}")
        is_up = checks.cell_array(cells)
        species, auxiliary = find_particles(is_up, int(chirality))
        return cls(species, np.full(len(species), chirality, dtype=np.int8), auxiliary, max(len(is_up), 1))
