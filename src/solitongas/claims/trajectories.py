"""The measurements behind the claims on single particles.

Each takes the aggregate of one Δ, and `back`: 1 for the window furthest into the claim's limit, or the factor
by which to step back from there.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from solitongas import reference, theory
from solitongas.arrays import Integers
from solitongas.claims import windows
from solitongas.claims.rule import STEP_BACK, Comparison
from solitongas.claims.windows import (
    EXPONENT_TOLERANCE,
    RELATIVE_TOLERANCE,
    SHAPE_TOLERANCE,
    TooLittleData,
    describe,
)
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate
from solitongas.observables.displacement.moments import Band, DisplacementStatistics
from solitongas.observables.jackknife import Replicates
from solitongas.observables.moments import SampleMoments, is_rough
from solitongas.theory.predictions import equilibrium_of

#: The observables whose data these measurements read.
OBSERVABLES = {"DisplacementMoments"}

_VELOCITY_TOLERANCE = 0.02
_SMALL_SPECIES = (1, 2, 3)
# The t/s³ from which a variance grows at its long-time rate.
_ASYMPTOTIC_FROM = 10
_RATE_SPAN = 4


def _last_time(gas: Aggregate) -> float:
    return windows.last_time(gas, "displacement")


def _pooled(gas: Aggregate, band: Band) -> SampleMoments:
    return gas.derived(DisplacementStatistics).pooled(band)


def _is_rough(gas: Aggregate, band: Band, indices: Integers | int) -> bool:
    """Whether the band's row is rough at any of these times."""
    moments = _pooled(gas, band)
    return bool(is_rough(moments.variance, moments.kurtosis)[indices].any())


def velocities(gas: Aggregate, back: float) -> Iterator[Comparison]:
    statistics, last = gas.derived(DisplacementStatistics), _last_time(gas)
    index = windows.index_at(gas, last / back)
    followed = gas.setup.source.followed_species.tolist()
    for s in (chosen := [s for s in (1, 2, 3, 5, 10) if s in followed] or followed[:5]):
        predicted = equilibrium_of(gas.setup.model).mean_drift[s - 1]
        drift_shows = 2 * abs(predicted) * last >= np.sqrt(statistics.rates[s - 1] * last)
        if s == chosen[0] or (
            drift_shows and statistics.counts[windows.index_at(gas, last), s - 1] >= windows.FEWEST_PARTICLES
        ):
            measured = (
                predicted + _pooled(gas, windows.filled_band(gas, s)).mean[:, index] / gas.setup.times[index]
            )
            tolerance = _VELOCITY_TOLERANCE * abs(predicted)
            yield Comparison(f"v^eff of s = {s}", measured, predicted, tolerance, describe(gas, index, s))


def _rate_times(gas: Aggregate, back: float) -> Integers:
    return windows.indices_up_to(gas, _last_time(gas) / back, _RATE_SPAN)


def _variance_rate(gas: Aggregate, band: Band, indices: Integers) -> Replicates:
    """D_s as the paper defines it: d var(δx)/dt."""
    return jackknife.slope(gas.setup.times[indices], _pooled(gas, band).variance[:, indices])


def _variance_rates(gas: Aggregate, back: float, predictions: list[float]) -> Iterator[Comparison]:
    if windows.untruncated_species(gas) < _SMALL_SPECIES[-1]:
        raise TooLittleData("s_max is too small to stand for the paper's infinite sum")
    indices = _rate_times(gas, back)
    for s, predicted in zip(_SMALL_SPECIES, predictions, strict=True):
        band = windows.filled_band(gas, s)
        measured, rough = _variance_rate(gas, band, indices), _is_rough(gas, band, indices)
        tolerance, window = RELATIVE_TOLERANCE * predicted, describe(gas, indices, s)
        yield Comparison(f"d var(δx)/dt of s = {s}", measured, predicted, tolerance, window, rough=rough)


def printed_diffusion(gas: Aggregate, back: float) -> Iterator[Comparison]:
    return _variance_rates(gas, back, theory.printed_diffusion_constant(_SMALL_SPECIES).tolist())


def derived_diffusion(gas: Aggregate, back: float) -> Iterator[Comparison]:
    return _variance_rates(
        gas, back, gas.derived(DisplacementStatistics).rates[: len(_SMALL_SPECIES)].tolist()
    )


def _growth_with_size(gas: Aggregate, back: float, bands: list[Band], predicted: float) -> Comparison:
    indices = _rate_times(gas, back)
    rates = np.stack([_variance_rate(gas, band, indices) for band in bands], axis=-1)
    measured = jackknife.exponent(np.array([band.size for band in bands]), rates)
    window = describe(gas, indices, bands[0].first, bands[-1].last)
    rough = any(_is_rough(gas, band, indices) for band in bands)
    return Comparison("exponent of D_s in s", measured, predicted, EXPONENT_TOLERANCE, window, rough=rough)


def linear_growth(gas: Aggregate, back: float) -> Iterator[Comparison]:
    """The paper's sum is a limit for t ≫ s³, so only sizes that are there throughout the window count.

    Its exponent over those sizes is the prediction. It reaches 1 only as s → ∞.
    """
    up_to = np.cbrt(_last_time(gas) / _RATE_SPAN / _ASYMPTOTIC_FROM)
    bands = windows.largest_bands(gas, up_to, at_least=4, count=2)
    sizes, whole = np.array([band.size for band in bands]), np.arange(1, bands[-1].last + 1)
    printed = np.interp(sizes, whole, theory.printed_diffusion_constant(whole))
    predicted = float(jackknife.exponent(sizes, printed))
    yield _growth_with_size(gas, back, bands, predicted)


def saturation(gas: Aggregate, back: float) -> Iterator[Comparison]:
    first = windows.first_frozen_species(gas)
    bands = [windows.filled_band(gas, first, 2 * first - 1), windows.filled_band(gas, 2 * first, 4 * first)]
    yield _growth_with_size(gas, back, bands, 0.0)


def collapse(gas: Aggregate, back: float) -> Iterator[Comparison]:
    """If statistics depend on t/s³ alone, the time at which the skewness falls to 1 grows as s³."""
    latest, span = 0.3, 8
    largest = windows.largest_bands(gas, up_to=np.cbrt(_last_time(gas) / latest), at_least=10)[-1]
    bands = windows.largest_bands(gas, up_to=largest.size / np.cbrt(back), at_least=5, count=2)
    crossings, used = [], []
    for band in bands:
        indices = windows.indices_up_to(gas, latest * band.size**3, span)
        times, skewness = gas.setup.times[indices], _pooled(gas, band).skewness[:, indices]
        level = np.log(np.where(skewness > 0, skewness, np.nan)).mean(axis=1)
        crossings.append(np.log(times).mean() - jackknife.ratio(level, jackknife.exponent(times, skewness)))
        used.append(indices)
    measured = jackknife.slope(np.log([band.size for band in bands]), np.stack(crossings, axis=-1))
    window = describe(gas, np.concatenate(used), bands[0].first, bands[-1].last)
    quantity = "exponent in s of the time at which the skewness is 1"
    rough = any(_is_rough(gas, band, indices) for band, indices in zip(bands, used, strict=True))
    yield Comparison(quantity, measured, 3, 3 * RELATIVE_TOLERANCE, window, rough=rough)


def _early_band(gas: Aggregate, latest: float, span: float = 1.0) -> Band:
    """The largest band that was measured for t/s³ from latest/span to a step back from latest."""
    up_to = np.cbrt(_last_time(gas) / STEP_BACK / latest)
    return windows.largest_bands(gas, up_to, at_least=10, earliest=latest / span)[-1]


def early_growth(gas: Aggregate, back: float) -> Iterator[Comparison]:
    latest, span = 0.01, 10
    band = _early_band(gas, latest, span)
    indices = windows.indices_up_to(gas, back * latest * band.size**3, span)
    times = gas.setup.times[indices]
    measured = jackknife.exponent(times, _pooled(gas, band).variance[:, indices] / times) / 2
    window = describe(gas, indices, band.first, band.last)
    quantity = "exponent of H(u) from the variance, for u = 0.001–0.01"
    yield Comparison(
        quantity, measured, -1 / 6, EXPONENT_TOLERANCE / 2, window, rough=_is_rough(gas, band, indices)
    )


def _shape(
    gas: Aggregate, band: Band, time: float, label: str, skewness: float = 0.0, kurtosis: float = 0.0
) -> Iterator[Comparison]:
    index, moments = windows.index_at(gas, time), _pooled(gas, band)
    setting = (SHAPE_TOLERANCE, describe(gas, index, band.first, band.last))
    compared = partial(Comparison, rough=_is_rough(gas, band, index))
    yield compared(f"skewness {label}", moments.skewness[:, index], skewness, *setting)
    yield compared(f"excess kurtosis {label}", moments.kurtosis[:, index], kurtosis, *setting, tail_effect=1)


def large_gaussian(gas: Aggregate, back: float) -> Iterator[Comparison]:
    first = 2 * windows.first_frozen_species(gas)
    return _shape(
        gas, windows.filled_band(gas, first, 2 * first), _last_time(gas) / back, "of large particles"
    )


def baik_rains(gas: Aggregate, back: float) -> Iterator[Comparison]:
    law = reference.baik_rains_moments()
    for scaled_time in (0.1, 0.01):
        band = _early_band(gas, scaled_time)
        time, label = back * scaled_time * band.size**3, f"at t/s³ = {scaled_time}"
        yield from _shape(gas, band, time, label, law.skewness, law.excess_kurtosis)


def small_gaussian(gas: Aggregate, back: float) -> Iterator[Comparison]:
    for s in _SMALL_SPECIES[: gas.setup.model.s_max]:
        yield from _shape(gas, windows.filled_band(gas, s), _last_time(gas) / back, f"of s = {s}")
