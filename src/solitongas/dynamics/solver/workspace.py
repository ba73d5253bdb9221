"""The scratch arrays of the level merge."""

from typing import NamedTuple

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.processor import LANES
from solitongas.dynamics.solver.levels import Levels
from solitongas.dynamics.solver.merging import STRANDS

# Room for the end marks of two runs, and for a last vector that is partly empty.
SPARE_ENTRIES = 4 * LANES
# Rows start on a line of the processor's cache, which holds 64 bytes or this many ids.
_LINE = 16


class Blocks(NamedTuple):
    """A `Workspace` and its `Levels`, packed into five arrays, since each argument slows a call to numba."""

    numbers: Floats  # values, spare_values, keys
    indices: Array  # ids, spare_ids, pools
    table: Array  # the three of `Levels`, and heads
    by_level: Floats  # speeds, boxes, laps
    reflected: Array

    @classmethod
    def for_levels(cls, levels: Levels) -> "Blocks":
        size, count = -(-(int(levels.bounds[-1]) + SPARE_ENTRIES) // _LINE) * _LINE, len(levels.sizes)
        table = np.empty((4, count + STRANDS), dtype=np.int64)
        table[0, :count], table[1, : count + 1], table[2, :count] = levels
        numbers, indices = _aligned_rows(size, np.float64), _aligned_rows(size, np.uint32)
        return cls(numbers, indices, table, np.empty((3, count)), np.empty((count, 2), dtype=np.int64))

    def workspace(self) -> "Workspace":
        numbers, indices, table, by_level, reflected = self
        rows = numbers[0], indices[0], numbers[1], indices[1], numbers[2], indices[2]
        return Workspace(*rows, table[3], by_level[2], reflected)


class Workspace(NamedTuple):
    """The scratch arrays of `solve`. Nothing in them carries over from one snapshot to the next."""

    values: Floats
    ids: Array
    spare_values: Floats
    spare_ids: Array
    keys: Floats
    pools: Array
    heads: Array
    # By level: the reflections that every particle has made, and where those with one more begin. On a
    # ring, the laps that were made beforehand, and those of either direction.
    laps: Floats
    reflected: Array

    @classmethod
    def for_levels(cls, levels: Levels) -> "Workspace":
        return Blocks.for_levels(levels).workspace()

    def new_paths(self) -> Floats:
        """A new scratch array for the spin field. Its two rows take turns from level to level."""
        return np.empty((2, len(self.values)))

    def peaks_and_heights(self, levels: Levels, paths: Floats) -> tuple[Floats, Floats]:
        """The peaks and heights of the spin field after `solve`, as views of the scratch arrays."""
        row, count = len(levels.sizes) % 2, levels.bounds[-1]
        return (self.values, self.spare_values)[row][:count], paths[row, 1 : count + 1]


def _aligned_rows(size: int, dtype: type) -> Array:
    block: Array = np.empty(3 * size + _LINE, dtype)
    start = -block.__array_interface__["data"][0] % 64 // block.itemsize
    return block[start : start + 3 * size].reshape(3, size)
