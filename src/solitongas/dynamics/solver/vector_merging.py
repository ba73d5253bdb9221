"""The merge of `merging.py`, a vector of entries at a time, with the same result to the last bit.

Comparisons tell which of the next `LANES` entries come from the first run. That pattern of bits selects a
permutation, which is applied to the values, the ids and the spin field alike.
"""

from typing import Any

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.jit import bare_kernel, inlined_kernel, unsigned
from solitongas.dynamics.compiling.processor import LANES
from solitongas.dynamics.compiling.vectors import bits, count_bits, lanes_of_floats, load, pick, store, where
from solitongas.dynamics.solver.merging import first_run_share

# A shorter merge is over before the starts of its strands are found.
_FEWEST_FOR_STRANDS = 16 * LANES

# Bit o of a pattern is set if entry o comes from the first run. The tables have a row for each pattern.
_LANE = np.arange(LANES)
_IS_FIRST = np.arange(1 << LANES)[:, None] >> _LANE & 1
_FIRSTS_BEFORE = _IS_FIRST.cumsum(axis=1) - _IS_FIRST
_SOURCES = np.where(_IS_FIRST, _FIRSTS_BEFORE, LANES + _LANE - _FIRSTS_BEFORE).astype(np.uint8).ravel()
_FLOAT_SOURCES, _HEADS = lanes_of_floats(_SOURCES), lanes_of_floats(_FIRSTS_BEFORE.ravel())
_OFFSETS = _LANE.astype(float)


@inlined_kernel
def _pattern(values: Floats, keys: Floats, i: int, j: int) -> int:
    """A number whose bit k is set if the k-th next merged entry is of the first run. The runs are at i, j."""
    # If c keys go before entry k, its comparison has all bits from c on set, which is −2ᶜ. It lands at c + k.
    key, pattern = load(keys, j), 0
    for k in range(LANES):
        pattern = 2 * pattern + bits(values[unsigned(i + LANES - 1 - k)] < key)
    return -pattern & (1 << LANES) - 1


@bare_kernel
def _find_patterns(values: Floats, keys: Floats, split: int, total: int, patterns: Array) -> int:
    """Fill `patterns` for all steps of a merge but the last few, and return how many it found.

    It advances four strands together, which hide each other's latency.
    """
    stride = total // (4 * LANES)

    def advance(i: int, step: int) -> int:
        patterns[unsigned(step)] = pattern = _pattern(values, keys, i, split + LANES * (step + 1) - i)
        return i + count_bits(pattern)

    later = keys[LANES - 1 :]
    a, b = 0, first_run_share(values, later, split, total, LANES * stride)
    c = first_run_share(values, later, split, total, 2 * LANES * stride)
    d = first_run_share(values, later, split, total, 3 * LANES * stride)
    for step in range(stride):
        a, b = advance(a, step), advance(b, step + stride)
        c, d = advance(c, step + 2 * stride), advance(d, step + 3 * stride)
    return 4 * stride


@inlined_kernel
def merge_vectors(
    values: Floats,
    keys: Floats,
    ids: Array,
    split: int,
    total: int,
    rod: float,
    out: Floats,
    out_ids: Array,
    patterns: Array,
    slopes: Floats | None = None,
    out_slopes: Any = None,
    as_heights: bool = False,
) -> None:
    """Do what `merge_and_expand` does, in vectors. Each run is followed by `LANES` end marks, and not one.

    So the second run starts at split + LANES. `patterns` is scratch. All arrays need total + 2 LANES entries,
    and any after the result may change.
    """
    second = split + LANES
    store(values, split, np.inf)
    store(keys, total + LANES, np.inf)
    if slopes is not None:
        slopes[unsigned(split + 1)] = 0.0
        out_slopes[0] = slopes[0] - 0.5 * rod * total

    known = _find_patterns(values, keys, split, total, patterns) if total >= _FEWEST_FOR_STRANDS else 0
    i, j, offsets = 0, second, load(_OFFSETS, 0) - 0.5 * (total - 1)
    for step in range((total + LANES - 1) // LANES):
        o = step * LANES
        pattern = np.int64(patterns[step]) if step < known else _pattern(values, keys, i, j)
        larger, sources = load(values, i), load(_FLOAT_SOURCES, pattern * LANES)
        moved = pick(larger, load(values, j), sources) + rod * offsets
        store(out_ids, o, pick(load(ids, i), load(ids, j), load(_SOURCES, pattern * LANES)))
        store(out, o, moved)
        if slopes is not None:
            head, x = load(_HEADS, pattern * LANES), pick(larger, load(keys, j), sources)
            before, peak = load(slopes, i), load(slopes, i + 1) - larger
            falling = pick(before, before, head) - x
            rising = pick(peak, peak, head) - (pick(larger, larger, head) - x)
            slope = where(rising > falling, rising, falling) + (moved + 0.5 * rod)
            store(out_slopes, o + 1, slope - moved if as_heights else slope)
        taken = count_bits(pattern)
        i, j, offsets = i + taken, j + LANES - taken, offsets + LANES
