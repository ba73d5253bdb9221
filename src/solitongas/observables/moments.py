"""From sums of powers to mean, variance, skewness and excess kurtosis, and to their growth in time."""

from typing import NamedTuple

import numpy as np

from solitongas.arrays import Floats
from solitongas.observables.jackknife import Replicates, exponent, ratio

POWERS = 5
#: A running exponent at time t is fitted from t divided by this up to t.
RUNNING_SPAN = 8.0
_ROUNDING = 1e-9


class SampleMoments(NamedTuple):
    samples: Floats
    mean: Floats
    variance: Floats
    skewness: Floats
    kurtosis: Floats


def from_power_sums(sums: Floats) -> SampleMoments:
    """`sums` has Σ r⁰ … Σ r⁴ along its last axis. What too few samples leave undefined is NaN."""
    n = sums[..., 0]
    mean, raw2, raw3, raw4 = (ratio(sums[..., power], n) for power in range(1, POWERS))
    second = raw2 - mean**2
    # Equal samples must give a variance of 0 and no shape, not the quotient of two rounding errors.
    second = np.where(second < _ROUNDING * (raw2 + _ROUNDING), 0.0, second)
    third = raw3 - mean * (3 * raw2 - 2 * mean**2)
    fourth = raw4 - mean * (4 * raw3 - mean * (6 * raw2 - 3 * mean**2))
    return SampleMoments(
        samples=n,
        mean=mean,
        variance=ratio(second * n, n - 1),
        skewness=np.where(n >= 3, ratio(third, second * np.sqrt(second)), np.nan),
        kurtosis=np.where(n >= 4, ratio(fourth, second**2) - 3, np.nan),
    )


def running_exponent(times: Floats, values: Replicates) -> Replicates:
    exponents = np.full(values.shape, np.nan)
    for index in np.flatnonzero(times >= RUNNING_SPAN * times[0]):
        first = min(index - 1, int(np.searchsorted(times, times[index] / RUNNING_SPAN)))
        exponents[:, index] = exponent(times[first : index + 1], values[:, first : index + 1])
    return exponents
