"""Isotonic regression of a sequence that is already nearly sorted."""

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.jit import bare_kernel, unsigned


@bare_kernel
def pool_violators(values: Floats, count: int, keys: Floats, descents: Array, pools: Array) -> None:
    """Set keys[:count] to the ascending sequence nearest to values[:count], in linear time.

    `descents` and `pools` are scratch. They, `values` and `keys` need one spare entry at the end.
    """
    values[count] = keys[count] = np.inf
    # Listing the descents first keeps the branches of the pooling away from most entries.
    found = 0
    for j in range(count):
        keys[j] = values[j]
        descents[unsigned(found)] = j
        found += values[j] > values[j + 1]

    # `pools` is a stack of (first, last) pairs. For now a pool's mean is kept in its last key only.
    top, last = 0, -1
    for d in range(found):
        first = int(descents[d])
        if first <= last:
            continue
        last = first + 1
        mean = 0.5 * (values[unsigned(first)] + values[unsigned(last)])
        while True:
            if values[unsigned(last + 1)] < mean:
                last += 1
                mean += (values[unsigned(last)] - mean) / (last - first + 1)
            elif first > 0 and keys[unsigned(first - 1)] > mean:
                before = first - 1
                if top > 0 and pools[unsigned(top - 1)] == before:
                    top -= 2
                    before = int(pools[unsigned(top)])
                mean += (keys[unsigned(first - 1)] - mean) * (first - before) / (last - before + 1)
                first = before
            else:
                break
        keys[unsigned(last)] = mean
        pools[unsigned(top)], pools[unsigned(top + 1)] = first, last
        top += 2

    for p in range(0, top, 2):
        first, last = int(pools[unsigned(p)]), int(pools[unsigned(p + 1)])
        mean = keys[unsigned(last)]
        # Three stores fill nearly every pool, without a loop whose length cannot be predicted.
        keys[unsigned(first)] = keys[unsigned(first + 1)] = keys[unsigned(last - 1)] = mean
        for j in range(first + 2, last - 1):
            keys[unsigned(j)] = mean
