"""From sums of powers to mean, variance, skewness and excess kurtosis."""

from typing import NamedTuple

import numpy as np

from solitongas.arrays import Floats
from solitongas.jackknife import ratio

POWERS = 5
_ROUNDING = 1e-9


class Moments(NamedTuple):
    samples: Floats
    mean: Floats
    variance: Floats
    skewness: Floats
    kurtosis: Floats


def from_power_sums(sums: Floats) -> Moments:
    """`sums` has Σ r⁰ … Σ r⁴ along its last axis. What too few samples leave undefined is NaN."""
    n = sums[..., 0]
    mean, raw2, raw3, raw4 = (ratio(sums[..., power], n) for power in range(1, POWERS))
    second = raw2 - mean**2
    # Equal samples must give a variance of 0 and no shape, not the quotient of two rounding errors.
    second = np.where(second < _ROUNDING * (raw2 + _ROUNDING), 0.0, second)
    third = raw3 - mean * (3 * raw2 - 2 * mean**2)
    fourth = raw4 - mean * (4 * raw3 - mean * (6 * raw2 - 3 * mean**2))
    return Moments(
        samples=n,
        mean=mean,
        variance=ratio(second * n, n - 1),
        skewness=np.where(n >= 3, ratio(third, second * np.sqrt(second)), np.nan),
        kurtosis=np.where(n >= 4, ratio(fourth, second**2) - 3, np.nan),
    )
