"""Equal cells across the bulk, and the products of values in two of them by their distance, the lag."""

from functools import cached_property

import numpy as np

from solitongas.arrays import Floats
from solitongas.dynamics.compiling.jit import bare_kernel

LAGS_EACH_SIDE = 30
_AT_ONCE = 8


@bare_kernel
def _add_products(initial: Floats, now: Floats, limit: int, sums: Floats) -> None:
    """Add initial[i] now[j] to the sum of lag j − i, if the pair's middle is within limit/2 of the centre."""
    last = len(now) - 1
    i = 0
    while i < len(initial):
        low = max(0, i - LAGS_EACH_SIDE, last - i - limit)
        high = min(last, i + LAGS_EACH_SIDE, last - i + limit)
        own, partners, lags = initial[i:], now[low:], sums[low - i + LAGS_EACH_SIDE :]
        # Away from the ends, several cells share each load and store of a sum.
        if low == i - LAGS_EACH_SIDE and i + _AT_ONCE + LAGS_EACH_SIDE <= min(
            last, last - i - _AT_ONCE + limit
        ):
            for j in range(2 * LAGS_EACH_SIDE + 1):
                total = lags[j]
                for k in range(_AT_ONCE):
                    total += own[k] * partners[j + k]
                lags[j] = total
            i += _AT_ONCE
        else:
            for j in range(high + 1 - low):
                lags[j] += own[0] * partners[j]
            i += 1


class Cells:
    """A row of them within `window`. A pair counts if its middle lies within `span`."""

    def __init__(self, width: float, span: float, window: float) -> None:
        self.width = width
        self._count = int(min(window, span + LAGS_EACH_SIDE * width) // width)
        self._limit = int(span // width) - 1
        # The sum of a pair's indices, less count − 1, goes in steps of 2 and stays within both bounds.
        reach = self._count - 1 - np.abs(np.arange(-LAGS_EACH_SIDE, LAGS_EACH_SIDE + 1))
        #: Their number at each lag.
        self.pairs = np.maximum(0, np.minimum(reach, self._limit - (self._limit - reach) % 2) + 1)

    @cached_property
    def edges(self) -> Floats:
        return (np.arange(self._count + 1) - self._count / 2) * self.width

    def add_products(self, first: Floats, second: Floats, sums: Floats) -> None:
        _add_products(first, second, self._limit, sums)
