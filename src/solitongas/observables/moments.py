"""From sums of powers to mean, variance, skewness and excess kurtosis, and to their growth in time."""

from typing import NamedTuple

import numpy as np

from solitongas.arrays import Floats, Integers
from solitongas.config.batches import RUNNING_SPAN
from solitongas.observables.jackknife import Replicates, error, ratio, replicates

POWERS = 5
_ROUNDING = 1e-9
# Where a group leaves a smaller share of the variance, the fourth moment of the others loses many digits.
_DWARFED = 1e-3
# A fourth moment with a larger relative error is carried by a few realisations. Fewer groups cannot tell.
_ROUGH_ERROR, _FEWEST_GROUPS = 0.16, 10
# The fourth power of a user's value may overflow. That must not spoil its mean.
_beyond_floats_is_nan = np.errstate(over="ignore", under="ignore", invalid="ignore", divide="ignore")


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


@_beyond_floats_is_nan
def is_rough(variance: Replicates, kurtosis: Replicates | float) -> Integers:
    """The column `rough`: 1 where the errors of the higher moments cannot be trusted. 0 without a spread."""
    fourth = (kurtosis + 3) * (variance / variance[0]) ** 2
    # Leaving out a group that has no samples changes nothing.
    groups = (fourth[1:] != fourth[0]).sum(axis=0)
    is_settled = (error(fourth) <= _ROUGH_ERROR * fourth[0]) & (groups >= _FEWEST_GROUPS)
    return np.asarray((variance[0] > 0) & ~is_settled, dtype=int)


def running_exponent(times: Floats, values: Replicates) -> Replicates:
    """The least-squares slope of the polygon through the logarithms, over exactly the last `RUNNING_SPAN`.

    A fit to the points within that span would jump whenever one of them enters or leaves it.
    """
    exponents, logs = np.full(values.shape, np.nan), np.log(times)
    slopes = np.diff(np.log(np.where(values > 0, values, np.nan))) / np.diff(logs)
    for index in np.flatnonzero(times >= RUNNING_SPAN * times[0]):
        shares = (1 + (logs - logs[index]) / np.log(RUNNING_SPAN)).clip(0, 1)
        weights = np.diff(shares**2 * (3 - 2 * shares))
        exponents[:, index] = (slopes * weights)[:, weights > _ROUNDING].sum(axis=1)
    return exponents


@_beyond_floats_is_nan
def central_sums(samples: Floats) -> Floats:
    """Over the first axis, without NaN: the count, the mean and Σ (r − mean)² … ⁴, along a new last axis.

    Unlike sums of powers, these keep their digits where the mean is far larger than the spread.
    """
    known = ~np.isnan(samples)
    count, origin = known.sum(axis=0), np.nan_to_num(np.fmax.reduce(samples, axis=0))
    offsets = np.where(known, samples - origin, 0.0)  # exactly 0 if all samples are equal
    shift = offsets.sum(axis=0) / np.maximum(count, 1)
    offsets = np.where(known, offsets - shift, 0.0)
    squares = offsets * offsets
    powers = (each.sum(axis=0) for each in (squares, squares * offsets, squares * squares))
    return np.stack([count, origin + shift, *powers], axis=-1)


def _power_sums(central: Floats, origin: Floats) -> Floats:
    """Σ (r − origin)⁰ … ⁴."""
    n, mean, second, third, fourth = (central[..., power] for power in range(POWERS))
    d = (mean - origin) * (n > 0)
    sums = np.empty(central.shape)
    sums[..., 0], sums[..., 1], sums[..., 2] = n, n * d, second + n * d * d
    sums[..., 3] = third + d * (3 * second + n * d * d)
    sums[..., 4] = fourth + d * (4 * third + d * (6 * second + n * d * d))
    return sums


@_beyond_floats_is_nan
def pooled(first: Floats, second: Floats) -> Floats:
    """The `central_sums` of two sets of samples together."""
    if not first.any():
        return second
    share = second[..., 0] / np.maximum(first[..., 0] + second[..., 0], 1)
    mean = first[..., 1] + share * (second[..., 1] - first[..., 1])
    sums = _power_sums(first, mean) + _power_sums(second, mean)
    sums[..., 1] = mean
    return sums


@_beyond_floats_is_nan
def from_central_sums(by_group: Floats) -> SampleMoments:
    """Replicates, from the `central_sums` of each group. A slice of the other axes gives the same bits."""
    found = _about_common_mean(by_group)
    # An outlier sets the common mean and unit. Without its group, the others need their own.
    for group, lost in enumerate(found.variance[1:] < _DWARFED * found.variance[0]):
        if lost.any():
            others = _about_common_mean(np.delete(by_group[:, lost], group, axis=0))
            for moment, again in zip(found, others, strict=True):
                moment[group + 1, lost] = again[0]
    return found


def _about_common_mean(by_group: Floats) -> SampleMoments:
    """Replicates, from sums of powers in units of the spread. Unlike numpy's, `sum` has one order always."""
    n, means = by_group[..., 0], by_group[..., 1]
    origin = np.take_along_axis(means, n.argmax(axis=0)[None], axis=0)[0]
    origin = origin + sum(n * (means - origin)) / np.maximum(n.sum(axis=0), 1)
    sums = _power_sums(by_group, origin)
    unit = np.sqrt(sum(sums[..., 2]) / np.maximum(n.sum(axis=0), 1))
    unit = np.where(unit > 0, unit, 1.0)
    sums = replicates(sums / unit[..., None] ** np.arange(POWERS))
    samples, mean, variance, *shape = from_power_sums(sums)
    # As a view, the counts would keep all the sums in memory.
    return SampleMoments(samples.copy(), origin + unit * mean, unit**2 * variance, *shape)
