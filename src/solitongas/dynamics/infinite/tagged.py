"""Single particles of the infinite gas: which ones are typical, and where they are."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from solitongas.arrays import Floats, Integers
from solitongas.dynamics.compiling.jit import bare_kernel
from solitongas.dynamics.infinite import search
from solitongas.dynamics.infinite.keys import Moment, above, gap_at
from solitongas.dynamics.infinite.trees import count_up_to, path_of, place
from solitongas.errors import InputError
from solitongas.model import Model

# With the longest flight, and the origin, this stays within the range of the trees.
_FARTHEST = 5e13
_LEAST_SPACING = 1e5
# The levels that one call passes, after which Python can notice Ctrl-C.
_LEVELS_A_CALL = 100_000


def typical_numbers(model: Model, species: int, chirality: int, count: int) -> Integers:
    """The numbers, within their mode, of the first `count` particles that are followed.

    A particle that is chosen by its place follows a longer gap than usual, so they are chosen by number.
    They lie beyond the largest particles around the trees' origin, and further apart than those wander.
    """
    share = model.right_movers if chirality > 0 else 1 - model.right_movers
    density, spacing = model.densities[species - 1] * share, max(_LEAST_SPACING, model.s_max**2 / 10)
    first, step = 1 + int(min(100 * spacing, 1e12) * density), max(1, int(spacing * density))
    # A Poisson count of this mean falls short of `last` with a chance below 1e-12.
    last = _FARTHEST * density - 8 * math.sqrt(_FARTHEST * density) - 1
    if count > (most := max(0, math.floor((last - first) / step) + 1)):
        way = "right" if chirality > 0 else "left"
        raise InputError(
            f"species {species} is too rare to follow {count} of its {way}-movers: "
            + (f"the most within reach is {most}" if most else "the gas has none within reach")
        )
    return first + step * np.arange(count)


@bare_kernel
def _fill_keys(moment: Moment, level: int, sides: Integers, numbers: Integers, found: Floats) -> None:
    """Fill in each particle's number within its species, its z and its key. Side 0 moves right."""
    for i in range(len(numbers)):
        own = path_of(moment.forest, 2 * level + sides[i])
        other = path_of(moment.forest, 2 * level + 1 - sides[i])
        travel = (1 - 2 * sides[i]) * moment.species[level]["travel"]
        flown = place(own, numbers[i], travel)
        number = numbers[i] + count_up_to(other, flown, -travel)
        z = key = flown - (number + 0.5)
        # Its key is the lowest point up to which more keys lie than its number.
        gap = gap_at(moment, level, z)
        while gap["number"] > number:
            gap = gap_at(moment, level, np.nextafter(gap["left_key"], -np.inf))
        while gap["number"] <= number:
            key = gap["right_key"]
            gap = gap_at(moment, level, key)
        found[0, i], found[1, i], found[2, i] = number, z, key


@bare_kernel
def _carry_down(moment: Moment, level: int, counts: Floats, places: Floats) -> None:
    """Turn each z into x. `counts` has the peaks up to and including it, once its level is merged."""
    for i in range(len(places)):
        places[i] = search.locate(moment, level - 1, places[i] + (2 * counts[i] - 1), counts[i], places[:0])


@np.errstate(over="ignore")  # Hashes overflow on purpose, which shows if the JIT is off.
def _positions(moment: Moment, level: int, sides: Integers, numbers: Integers) -> Floats:
    """The x, from the trees' origin, of particles of one level. Side 0 moves right, and side 1 left."""
    _fill_keys(moment, level, sides, numbers, found := np.empty((3, len(numbers))))
    order = np.argsort(found[2])
    own, places, keys = found.take(order, axis=1)
    counts = own + 1
    if level + 1 < len(moment.gaps):  # A larger particle goes first only if it is strictly below the key.
        counts += search.heights_and_peaks(above(moment, level), np.nextafter(keys, -np.inf))[1]
    step = max(1, _LEVELS_A_CALL // (level + 1))
    for first in range(0, len(places), step):
        _carry_down(moment, level, counts[first : first + step], places[first : first + step])
    return places[np.argsort(order)]


class Followed:
    """Typical particles with these sizes and chiralities, in the gas that `moment_at` gives for each time."""

    def __init__(
        self, model: Model, sizes: Integers, signs: Integers, moment_at: Callable[[float], Moment]
    ) -> None:
        self._moment_at, self._velocities = moment_at, signs * model.bare_speeds[sizes - 1]
        self._members = {size: np.flatnonzero(sizes == size) for size in np.unique(sizes).tolist()}
        self._sides, self._numbers = (signs < 0).astype(np.int64), np.empty(len(sizes), np.int64)
        for size, members in self._members.items():
            for sign in np.unique(signs[members]).tolist():
                own = members[signs[members] == sign]
                self._numbers[own] = typical_numbers(model, size, sign, len(own))

    def _places(self, time: float) -> Floats:
        places = np.empty(len(self._numbers))
        for size, own in self._members.items():
            places[own] = _positions(self._moment_at(time), size - 1, self._sides[own], self._numbers[own])
        return places

    @cached_property
    def _start(self) -> Floats:
        return self._places(0.0)

    def at(self, time: float) -> tuple[Floats, Floats]:
        """The positions from the trees' origin, and the displacements."""
        places, flown = self._places(time) if time else self._start, self._velocities * time
        # Collisions add a whole number, so the rounding of a distant position need not show.
        return places, flown + np.rint(places - self._start - flown)
