"""How a config splits into batches and times."""

import math
from decimal import Context, Decimal
from functools import lru_cache

import numpy as np

from solitongas.arrays import Floats
from solitongas.config.schema import Config

#: A running exponent at time t is fitted from t divided by this up to t.
RUNNING_SPAN = 8.0
#: The largest q times the width of the cells from which C(q,t) is taken, which then blur it by under 0.1%.
CELL_PHASE = 0.1
_PRECISE = Context(prec=30)


def batches(config: Config) -> list[range]:
    size = config.realisations_per_batch()
    return [range(i, min(i + size, config.realisations)) for i in range(0, config.realisations, size)]


def parts(config: Config, batch: range) -> list[range]:
    """The stretches of a batch that one rank works through. They do not depend on the number of ranks."""
    count = min(config.groups, len(batch))
    edges = [batch.start + len(batch) * k // count for k in range(count + 1)]
    return [range(edges[k], edges[k + 1]) for k in range(count)]


def group_of_part(config: Config, batch: range, part: int) -> int:
    """The jackknife group of a part. The offset spreads small batches over all groups."""
    return (batch.start + part) % config.groups


@lru_cache(maxsize=8)
def _series(first: float, last: float, count: int) -> list[float]:
    """`np.geomspace` with correctly rounded logarithms and powers. Its own depend on the processor."""
    exponents = np.linspace(_log10(first), _log10(last), count)[1:-1]
    return [first, *(float(_PRECISE.power(10, Decimal.from_float(each))) for each in exponents), last]


def _log10(value: float) -> float:
    return float(_PRECISE.log10(Decimal.from_float(value)))


def rounded_series(config: Config, step_error: float = 0, relative_error: float = 0) -> list[float]:
    first = min(1.0, config.t_max / 100) if config.t_min is None else config.t_min
    exact = _series(first, config.t_max, config.time_points - 1)
    digits = max(2, math.ceil(-_log10(exact[1] / exact[0] - 1 + step_error)) + 1)
    inner = [float(f"{time * (1 + relative_error):.{digits}g}") for time in exact[1:-1]]
    return [0.0, first, *inner, config.t_max]


def measured_times(config: Config) -> Floats:
    """0, then `times`, or a geometric series to t_max that has the fewest digits that keep its spacing."""
    return np.array([0.0, *config.times] if config.times else rounded_series(config))


def resolved_species(config: Config) -> int:
    return min(config.resolved_species, config.s_max)
