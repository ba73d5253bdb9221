"""The order in which the solver keeps particles, and the species present in it.

Species descend. Within one, right-movers come first, and each chirality ascends in σX, the coordinate
along its own motion. Particles of one species and chirality never overtake each other in σX.
"""

from typing import NamedTuple

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics import checks
from solitongas.dynamics.compiling.jit import bare_kernel


class Levels(NamedTuple):
    """Where each species that is present lies in the solver's order.

    Level k holds the particles bounds[k] ≤ i < bounds[k + 1].
    """

    sizes: Array
    bounds: Array
    first_left_mover: Array

    @property
    def counts(self) -> Array:
        return self.bounds[1:] - self.bounds[:-1]


@bare_kernel
def _scan(species: Array, chirality: Array, along: Floats, largest: int, table: Array) -> int:
    """Fill the rows of `Levels` and return their length, or −1 if a particle is out of order or invalid."""
    level = i = 0
    while i < len(species):
        size = species[i]
        if not 1 <= size <= largest or (i > 0 and size > species[i - 1]):
            return -1
        table[0, level], table[1, level] = size, i
        for direction in (1, -1):
            table[2, level], previous = i, -checks.LARGEST_COORDINATE
            while i < len(species) and species[i] == size and chirality[i] == direction:
                if not previous <= along[i] <= checks.LARGEST_COORDINATE:
                    return -1
                previous = along[i]
                i += 1
        if i < len(species) and species[i] == size:
            return -1
        level += 1
    table[1, level] = i
    return level


def arrange(species: Array, chirality: Array, auxiliary: Floats) -> tuple[Levels, Floats, Array | None]:
    """The levels, σX in the solver's order, and the indices that sort into it (None if none are needed)."""
    along, order = chirality * auxiliary, None
    largest = min(int(species.max(initial=1)), checks.LARGEST_SIZE)
    table = np.empty((3, min(len(species), largest) + 1), dtype=np.int64)
    count = _scan(species, chirality, along, largest, table)
    if count < 0:
        # The kernels check no index, and a state's arrays may have been written to since it was built.
        checks.species_array(species, checks.LARGEST_SIZE)
        checks.chirality_array(chirality)
        checks.coordinate_array("auxiliary", auxiliary)
        modes = 2 * (largest - species) + (chirality < 0)
        # numpy sorts integers of up to 16 bits in linear time.
        order = np.lexsort((along, modes.astype(np.min_scalar_type(2 * largest))))
        along = along[order]
        count = _scan(species[order], chirality[order], along, largest, table)
    return Levels(table[0, :count], table[1, : count + 1], table[2, :count]), along, order


def scattering_sums(sizes: Array, counts: Array) -> Array:
    """Σ_j a_sj for each s of the descending `sizes`, over counts[k] particles of size sizes[k]."""
    up_to = (sizes * counts).cumsum()
    return 2 * (sizes * counts.cumsum() + (up_to[-1:] - up_to)) - counts


def with_chiralities(counts: Array, auxiliary: Floats, moves_right: Array) -> tuple[Array, Floats]:
    """Chiralities and X in the solver's order, from X that ascends within each species."""
    chirality, arranged = np.empty(len(auxiliary), dtype=np.int64), np.empty_like(auxiliary)
    _split_by_chirality(counts, auxiliary, moves_right, chirality, arranged)
    return chirality, arranged


@bare_kernel
def _split_by_chirality(
    counts: Array, auxiliary: Floats, moves_right: Array, chirality: Array, arranged: Floats
) -> None:
    """Fill each species' stretch with right-movers from its front and left-movers from its back."""
    stop = 0
    for count in counts:
        front, stop = stop, stop + count
        back = stop - 1
        for i in range(front, stop):
            right = int(moves_right[i])
            slot = back + right * (front - back)
            arranged[slot], chirality[slot] = auxiliary[i], 2 * right - 1
            front, back = front + right, back - (1 - right)
