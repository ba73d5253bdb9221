"""Free flight: where each X is at a time, within its `Boundary`, and the x and δx that follow.

Particles are in the order of `levels.py`. All kinds of flight have the same `snapshot`.
"""

from typing import Any

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.jit import bare_kernel, unsigned
from solitongas.dynamics.solver import circle_merge, level_merge
from solitongas.dynamics.solver.boundaries import Boundary
from solitongas.dynamics.solver.flips import Flips
from solitongas.dynamics.solver.lbfgs import minimise_action
from solitongas.dynamics.solver.workspace import Blocks


class FlightInStep:
    """All particles of a species have one speed, so they keep their order, and the level merge moves them."""

    _kernels: Any = level_merge

    def __init__(self, boundary: Boundary, along: Floats, speeds: Floats) -> None:
        self._along, self._length = along, boundary.length
        self.fastest, self.blocks = boundary.fastest(speeds), Blocks.for_levels(boundary.levels)
        self.blocks.by_level[:] = speeds, boundary.boxes, 0 * speeds

    def snapshot(
        self, t: float, initial: Floats, positions: Floats, displacements: Floats, paths: Floats | None
    ) -> None:
        """Fill `positions` and `displacements`, and with `paths` the spin field."""
        self._kernels.snapshot_from_blocks(
            *self.blocks, self._along, t, self._length, initial, positions, displacements, paths
        )

    def series(self, times: Floats, initial: Floats, paths: Floats | None, out: Floats) -> None:
        level_merge.series_from_blocks(
            tuple(self.blocks), self._along, times, self._length, initial, paths, out
        )


class RoundInStep(FlightInStep):
    """A `FlightInStep` on a ring. It takes its times one by one, without `series`."""

    _kernels = circle_merge


class Courses:
    """Each particle's X and bare velocity at a time, where it has a velocity or `flips` of its own."""

    def __init__(self, boundary: Boundary, start: Floats, velocities: Floats, flips: Flips | None) -> None:
        self.boundary, self._start, self._velocities, self._flips = boundary, start, velocities, flips
        self.fastest = boundary.fastest(np.maximum.reduceat(np.abs(velocities), boundary.levels.bounds[:-1]))
        self._auxiliary = np.empty(len(start))

    def auxiliary(self, t: float, turns: Floats) -> Floats:
        """X at this time, which the next call overwrites. `turns` is filled for `Boundary.unfold`."""
        if self._flips:
            self._auxiliary[:], self._velocities = self._flips.at(t)
        else:
            _fly(self._start, self._velocities, t, self._auxiliary)
        self.boundary.fold(self._auxiliary, turns)
        return self._auxiliary

    def velocities(self, t: float) -> Floats:
        """The bare velocities at this time, in a new array."""
        self.auxiliary(t, turns := np.empty_like(self._start))
        return self.boundary.turned(self._velocities, turns)


class Flight:
    """The particles follow any `Courses`, so the level merge needs a sort at every time."""

    def __init__(self, courses: Courses) -> None:
        self._courses, self._boundary, self.fastest = courses, courses.boundary, courses.fastest
        levels = courses.boundary.levels
        # The merge is handed each level in order, as right-movers at rest.
        self.blocks = Blocks.for_levels(levels._replace(first_left_mover=levels.bounds[1:]))
        self.blocks.by_level[0], self.blocks.by_level[1] = 0, np.inf
        self._ascending = np.empty(count := levels.bounds[-1])
        self._keys, self._order = np.empty(count, np.uint64), np.empty(count, np.uint32)

    def snapshot(
        self, t: float, initial: Floats, positions: Floats, displacements: Floats, paths: Floats | None
    ) -> None:
        """numpy sorts plain numbers several times faster than it finds the indices that sort them."""
        auxiliary, bounds = self._courses.auxiliary(t, displacements), self._boundary.levels.bounds
        bits = len(self._keys).bit_length()
        _label(auxiliary, bounds, bits, self._keys)
        self._keys.sort()
        _gather(auxiliary, self._keys, bounds, bits, self._ascending, self._order)
        in_order = auxiliary  # X has been gathered, so its array is free
        self._solve(in_order, displacements, paths)
        _scatter(in_order, self._order, positions)
        self._boundary.unfold(initial, positions, displacements)

    def _solve(self, in_order: Floats, turns: Floats, paths: Floats | None) -> None:
        """Fill `in_order` with the x of the sorted X."""
        level_merge.positions_in_order(*self.blocks, self._ascending, in_order, paths)

    def minimise(self, t: float, initial: Floats, positions: Floats, displacements: Floats) -> None:
        """`snapshot` by the paper's solver, which gives no spin field."""
        species = np.repeat(self._boundary.levels.sizes, self._boundary.levels.counts)
        positions[:] = minimise_action(self._courses.auxiliary(t, displacements), species)
        self._boundary.unfold(initial, positions, displacements)


class Round(Flight):
    """A `Flight` on a ring."""

    def _solve(self, in_order: Floats, turns: Floats, paths: Floats | None) -> None:
        """It also turns the laps in `turns` into the whole length that wrapping has taken off each x."""
        ring, wrapped_off = self._boundary, self._keys.view(np.float64)
        self.blocks.by_level[1:] = ring.boxes, np.add.reduceat(turns, ring.levels.bounds[:-1])
        circle_merge.snapshot_from_blocks(
            *self.blocks, self._ascending, 0.0, ring.length, in_order, in_order, wrapped_off, paths
        )
        turns *= ring.length
        turns[self._order] += wrapped_off


@bare_kernel
def _fly(start: Floats, velocities: Floats, t: float, auxiliary: Floats) -> None:
    for i in range(len(start)):
        auxiliary[i] = start[i] + velocities[i] * t


@bare_kernel
def _above_moduli(values: Floats) -> float:
    """A power of 2 above them all. Unlike floats, their bits are compared a vector at a time."""
    exponent = 1023
    for word in values.view(np.int64):
        exponent = max(exponent, word >> 52 & 0x7FF)
    return float(2.0 ** (exponent - 1022))


@bare_kernel
def _label(folded: Floats, bounds: Array, bits: int, keys: Array) -> None:
    """A key holds the level, then X rounded, and in its lowest `bits` the particle's index."""
    unit = 2.0 ** min(20, 64 - 2 * bits)
    for level in range(len(bounds) - 1):
        first, count = bounds[level], bounds[level + 1] - bounds[level]
        reach = _above_moduli(folded[first : first + count])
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
def _scatter(values: Floats, order: Array, out: Floats) -> None:
    for o in range(len(order)):
        out[order[o]] = values[o]
