"""Equal cells across the bulk, and the products of values in two of them by their distance, the lag."""

from functools import cached_property

import numpy as np

from solitongas.arrays import Floats
from solitongas.dynamics.compiling.jit import bare_kernel

_AT_ONCE = 8


@bare_kernel
def _add_products(initial: Floats, now: Floats, limit: int, sums: Floats) -> None:
    """Add initial[i] now[j] to the sum of lag j − i, if the pair's middle is within limit/2 of the centre."""
    last, side = len(now) - 1, len(sums) // 2
    i = 0
    while i < len(initial):
        low = max(0, i - side, last - i - limit)
        high = min(last, i + side, last - i + limit)
        own, partners, lags = initial[i:], now[low:], sums[low - i + side :]
        # Away from the ends, several cells share each load and store of a sum.
        if low == i - side and i + _AT_ONCE + side <= min(last, last - i - _AT_ONCE + limit):
            for j in range(len(sums)):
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

    def __init__(self, width: float, span: float, window: float, lags_each_side: int) -> None:
        self.width, self.lags = width, np.arange(-lags_each_side, lags_each_side + 1)
        self._count = int(min(window, span + lags_each_side * width) // width)
        self._limit = int(span // width) - 1
        # The sum of a pair's indices, less count − 1, goes in steps of 2 and stays within both bounds.
        reach = self._count - 1 - np.abs(self.lags)
        #: Their number at each lag.
        self.pairs = np.maximum(0, np.minimum(reach, self._limit - (self._limit - reach) % 2) + 1)

    @cached_property
    def edges(self) -> Floats:
        return (np.arange(self._count + 1) - self._count / 2) * self.width

    def add_products(self, first: Floats, second: Floats, sums: Floats) -> None:
        _add_products(first, second, self._limit, sums)
