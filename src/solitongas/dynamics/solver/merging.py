"""A merge of two sorted runs with no branch on the data, fused with a hard-rod expansion.

Which run comes next is a coin toss that no processor predicts. Without a branch, each step instead waits
for the comparison before it, so the merge is cut into independent strands that advance together.
"""

from typing import Any

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.jit import bare_kernel, inlined_kernel, select, unsigned

# Fewer leave the processor waiting. More overwhelm its prefetcher once the runs outgrow the cache.
STRANDS = 5


@inlined_kernel
def first_above(ascending: Floats, low: int, high: int, limit: float) -> int:
    """The first index from `low` on whose entry exceeds `limit`, or else `high`."""
    while low < high:
        middle = (low + high) >> 1
        below = ascending[unsigned(middle)] <= limit
        low, high = select(below, middle + 1, low), select(below, high, middle)
    return low


@bare_kernel
def first_run_share(values: Floats, keys: Floats, split: int, total: int, taken: int) -> int:
    """How many of the first `taken` merged entries come from the first run."""
    low, high = max(0, taken - (total - split)), min(taken, split)
    while low < high:
        middle = (low + high) >> 1
        ahead = values[unsigned(middle)] < keys[unsigned(split + taken - middle)]
        low, high = select(ahead, middle + 1, low), select(ahead, high, middle)
    return low


@bare_kernel
def merge_and_expand(
    values: Floats,
    keys: Floats,
    ids: Array,
    split: int,
    total: int,
    rod: float,
    out: Floats,
    out_ids: Array,
    heads: Array,
    slopes: Floats | None = None,
    out_slopes: Any = None,
    as_heights: bool = False,
) -> None:
    """Merge entries [0, split) and [split + 1, total + 1), and move the o-th by rod (o − (total − 1)/2).

    The first run is sorted by `values` and the second by `keys`; the second goes first in a tie.
    The entry after each run is overwritten with an end mark. `heads` is scratch, one per strand.

    `slopes` carries the spin field of the first run: its path falls along h = slopes[i] − x before entry i.
    Each entry is set on that path at its key, and raised by rod/2. With None, numba compiles that away.
    `as_heights` gives h at each entry in place of h + x, which saves the last level a pass.
    """
    values[split] = keys[total + 1] = np.inf
    if slopes is not None:
        slopes[split + 1] = 0.0
        out_slopes[0] = slopes[0] - 0.5 * rod * total

    def step(strand: int, o: int) -> None:
        i = heads[strand]
        j = split + 1 + o - i
        value, key = values[unsigned(i)], keys[unsigned(j)]
        first = value < key
        source = unsigned(select(first, i, j))
        moved = values[source] + rod * (o - 0.5 * (total - 1))
        out[unsigned(o)] = moved
        out_ids[unsigned(o)] = ids[source]
        heads[strand] = i + first
        if slopes is not None:
            x = min(value, key)
            height = max(slopes[unsigned(i)] - x, (slopes[unsigned(i + 1)] - value) - (value - x))
            out_slopes[unsigned(o + 1)] = height + (moved + 0.5 * rod) - (moved if as_heights else 0.0)

    stride = total // STRANDS
    for strand in range(STRANDS):
        heads[strand] = first_run_share(values, keys, split, total, strand * stride)
    for o in range(stride):
        for strand in range(STRANDS):
            step(strand, strand * stride + o)
    for o in range(STRANDS * stride, total):
        step(STRANDS - 1, o)
