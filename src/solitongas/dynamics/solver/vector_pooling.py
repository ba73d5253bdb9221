"""The isotonic regression of `pooling.py` in vectors, with the same result to the last bit.

Nearly every pool has at most four members and touches no other. So each descent first grows a pool as if it
were alone, in a lane of its own and without a branch. Only where that guess fails is it grown again.
"""

from typing import Any

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.jit import inlined_kernel, select, unsigned
from solitongas.dynamics.compiling.processor import LANES
from solitongas.dynamics.compiling.vectors import bits, count_bits, load, load_windows, store, where

# For each pattern of bits, a row that starts with the places of those that are set.
_IS_CLEAR = ~np.arange(1 << LANES)[:, None] >> np.arange(LANES) & 1
_SET_BITS = np.argsort(_IS_CLEAR, axis=1, kind="stable").astype(np.uint8).ravel()
# A guess is coded as the entries that it takes in on the right, plus _LEFT for each on the left.
_LEFT, _NO_GUESS = 4, 16
# In a kernel, int() leaves an unsigned number unsigned.
_signed: Any = np.int64


@inlined_kernel
def pool_vectors(
    values: Floats, count: int, keys: Floats, firsts: Array, lasts: Array, means: Floats
) -> None:
    """Do what `pool_violators` does, in vectors.

    The last three arrays are scratch, and all arrays need count + 2 LANES entries.
    """
    store(values, count, np.inf)
    end = 1
    for j in range(0, count, LANES):
        here = load(values, j)
        store(keys, j, here)
        pattern = bits(here > load(values, j + 1))
        store(firsts, end, load(_SET_BITS, pattern * LANES) + j)
        end += count_bits(pattern)
    if end == 1:
        return

    store(firsts, end, 0)
    for d in range(1, end, LANES):
        descents = load(firsts, d)
        has_room = descents > 2
        left3, left2, left, high, low, right, right2, right3 = load_windows(
            values, where(has_room, descents - 3, 0)
        )
        guess, reach = 0.5 * (high + low), where(has_room, 0.0, _NO_GUESS)
        for size in range(3, 5):
            rightward = right < guess
            grows = rightward | (left > guess)
            leftward = grows ^ rightward
            guess = where(grows, guess + (where(rightward, right, left) - guess) / size, guess)
            reach = reach + where(rightward, 1.0, where(leftward, _LEFT, 0.0))
            right, right2 = where(rightward, right2, right), where(rightward, right3, right2)
            left, left2 = where(leftward, left2, left), where(leftward, left3, left2)
        store(means, d, guess)
        store(lasts, d, where((right < guess) | (left > guess), _NO_GUESS, reach))

    # The stack of pools grows over the guesses that have been read. Its entry 0 stands before all values.
    top, previous, means[0] = 0, -1, -np.inf
    for d in range(1, end):
        descent, code, mean = _signed(firsts[unsigned(d)]), _signed(lasts[unsigned(d)]), means[unsigned(d)]
        first, last = descent - (code >> 2), descent + 1 + (code & 3)
        is_new = descent > previous
        touches = first - (means[unsigned(top)] > mean) <= previous
        if select(is_new, code + _NO_GUESS * touches, 0) >= _NO_GUESS:
            first, last = descent, descent + 1
            mean = 0.5 * (values[unsigned(first)] + values[unsigned(last)])
            while True:
                if values[unsigned(last + 1)] < mean:
                    last += 1
                    mean += (values[unsigned(last)] - mean) / (last - first + 1)
                elif first - 1 > previous and values[unsigned(first - 1)] > mean:
                    first -= 1
                    mean += (values[unsigned(first)] - mean) / (last - first + 1)
                elif first - 1 == previous and means[unsigned(top)] > mean:
                    before = _signed(firsts[unsigned(top)])
                    mean += (means[unsigned(top)] - mean) * (first - before) / (last - before + 1)
                    first, top = before, top - 1
                    previous = _signed(lasts[unsigned(top)]) if top else -1
                else:
                    break
        firsts[unsigned(top + 1)], lasts[unsigned(top + 1)], means[unsigned(top + 1)] = first, last, mean
        top, previous = top + is_new, select(is_new, last, previous)

    for p in range(1, top + 1):
        first, last, mean = _signed(firsts[unsigned(p)]), _signed(lasts[unsigned(p)]), means[unsigned(p)]
        keys[unsigned(first)] = keys[unsigned(first + 1)] = mean
        keys[unsigned(last - 1)] = keys[unsigned(last)] = mean
        for j in range(first + 2, last - 1):
            keys[unsigned(j)] = mean
