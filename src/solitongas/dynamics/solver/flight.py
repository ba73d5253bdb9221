"""Free flight of particles that each have a velocity of their own, and so need a sort at every time."""

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.jit import bare_kernel, unsigned
from solitongas.dynamics.solver.levels import Levels


@bare_kernel
def _fly(
    start: Floats, velocities: Floats, bounds: Array, boxes: Floats, t: float, folded: Floats, turns: Floats
) -> None:
    """Fill in each X within its walls, and the signed number of reflections."""
    for level, box in enumerate(boxes):
        per_box, fold = 1 / box, box if box < np.inf else 0.0
        for k in range(bounds[level + 1] - bounds[level]):
            i = unsigned(bounds[level] + k)
            free = start[i] + velocities[i] * t
            count = turns[i] = np.rint(free * per_box)
            folded[i] = (1 - 2 * (count - 2 * np.floor(0.5 * count))) * (free - count * fold)


@bare_kernel
def _label(folded: Floats, bounds: Array, reaches: Floats, bits: int, keys: Array) -> None:
    """A key holds the level, then X rounded, and in its lowest `bits` the particle's index."""
    unit = 2.0 ** min(20, 64 - 2 * bits)
    for level, reach in enumerate(reaches):
        first, count = bounds[level], bounds[level + 1] - bounds[level]
        scale, middle, last = count * unit / (2 * reach), count * unit / 2, count * unit - 1
        for k in range(count):
            i = unsigned(first + k)
            place = np.int64(min(max(folded[i] * scale + middle, 0.0), last) + first * unit)
            keys[i] = np.uint64(place) << np.uint64(bits) | np.uint64(i)


@bare_kernel
def _gather(folded: Floats, keys: Array, bounds: Array, bits: int, ascending: Floats, order: Array) -> None:
    """From the sorted keys. Insertion settles the few whose X were rounded to one value."""
    mask = np.uint64((1 << bits) - 1)
    for level in range(len(bounds) - 1):
        first, highest = bounds[level], -np.inf
        for o in range(first, bounds[level + 1]):
            i = keys[unsigned(o)] & mask
            value, place = folded[i], o
            if value < highest:
                while place > first and ascending[place - 1] > value:
                    ascending[place], order[place] = ascending[place - 1], order[place - 1]
                    place -= 1
            ascending[unsigned(place)], order[unsigned(place)], highest = value, i, max(highest, value)


@bare_kernel
def scatter(values: Floats, order: Array, out: Floats) -> None:
    for o in range(len(order)):
        out[order[o]] = values[o]


@bare_kernel
def unfold(length: float, initial: Floats, positions: Floats, turns: Floats) -> None:
    """Turn each number n of reflections into the displacement nL + (−1)ⁿ x − x(0)."""
    for i in range(len(turns)):
        count = turns[i]
        turns[i] = count * length + (1 - 2 * (count - 2 * np.floor(0.5 * count))) * positions[i] - initial[i]


class Flight:
    """Particles in the order of `levels`, between walls that are `boxes` apart in X."""

    def __init__(self, levels: Levels, start: Floats, velocities: Floats, boxes: Floats) -> None:
        self._start, self._velocities, self._bounds, self._boxes = start, velocities, levels.bounds, boxes
        self._extents = [
            np.maximum.reduceat(np.abs(each), levels.bounds[:-1]) for each in (start, velocities)
        ]
        self._folded, self._keys = np.empty(len(start)), np.empty(len(start), np.uint64)
        self._ascending, self._order = np.empty(len(start)), np.empty(len(start), np.uint32)

    def at(self, t: float, turns: Floats) -> Floats:
        """X at this time, which the next call overwrites. `turns` is filled for `unfold`."""
        _fly(self._start, self._velocities, self._bounds, self._boxes, t, self._folded, turns)
        return self._folded

    def in_order(self, t: float, turns: Floats) -> tuple[Floats, Array]:
        """`at`, ascending within each level, and the particle at each place.

        numpy sorts plain numbers several times faster than it finds the indices that sort them.
        """
        folded, bits = self.at(t, turns), len(self._keys).bit_length()
        reaches = 1 + np.minimum(self._extents[0] + abs(t) * self._extents[1], self._boxes / 2)
        _label(folded, self._bounds, reaches, bits, self._keys)
        self._keys.sort()
        _gather(folded, self._keys, self._bounds, bits, self._ascending, self._order)
        return self._ascending, self._order
