"""The measurements behind the claims on charge. `back` is as in `trajectories`."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solitongas.claims import windows
from solitongas.claims.rule import Comparison
from solitongas.claims.windows import EXPONENT_TOLERANCE, TooLittleData, describe
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate
from solitongas.observables.charge.transfer_statistics import PARTNER_RATIOS, TransferStatistics
from solitongas.observables.jackknife import Replicates, ratio
from solitongas.observables.moments import is_rough
from solitongas.reference.anomalous import ANOMALOUS_KURTOSIS
from solitongas.theory.predictions import equilibrium_of

#: The observables whose data these measurements read.
OBSERVABLES = {"Transfers"}

#: Excess kurtosis and ⟨|Q|⟩/σ. The anomalous Q is a Gaussian times the root of the modulus of another.
GAUSSIAN = (0.0, math.sqrt(2 / math.pi))
ANOMALOUS = (ANOMALOUS_KURTOSIS, GAUSSIAN[1] * math.gamma(0.75) / math.pi**0.25)
# Of the distance between those two laws.
_SHAPE_SHARE = 0.25
_SCREENING_TOLERANCE = 0.1
_DECADE = 10


def _last_time(gas: Aggregate) -> float:
    return windows.last_time(gas, "transfer")


def _growth(
    gas: Aggregate, quantity: str, values: Replicates, until: float, predicted: float, *s: int
) -> Comparison:
    indices = windows.indices_up_to(gas, until, _DECADE)
    measured = jackknife.exponent(gas.setup.times[indices], values[:, indices])
    return Comparison(quantity, measured, predicted, EXPONENT_TOLERANCE, describe(gas, indices, *s))


def species_crossover(gas: Aggregate, back: float) -> Iterator[Comparison]:
    statistics, last = gas.derived(TransferStatistics), _last_time(gas)
    largest = min(statistics.resolved, windows.untruncated_species(gas))
    first, is_isotropic = largest // 2, gas.setup.model.delta == 1
    if first < (10 if is_isotropic else windows.first_frozen_species(gas)):
        raise TooLittleData(
            "s_max or resolved_species is too small for a species to stay short of its crossover"
        )
    early = min(last, 0.1 * first**3) if is_isotropic else last
    large = statistics.variance[:, :, first - 1 : largest].sum(axis=2)
    power = 1 / equilibrium_of(gas.setup.model).dynamical_exponent
    yield _growth(gas, "exponent of ⟨δm_s²⟩ before the crossover", large, early / back, power, first, largest)
    yield _growth(
        gas, "exponent of ⟨δm_s²⟩ after the crossover", statistics.variance[:, :, 0], last / back, 1, 1
    )


def screening(gas: Aggregate, back: float, cutoff: int) -> Iterator[Comparison]:
    statistics, index = gas.derived(TransferStatistics), windows.index_at(gas, _last_time(gas) / back)
    ballistic = 3 if gas.setup.model.delta == 1 else 1
    for s in range(1, min(ballistic, cutoff, statistics.resolved) + 1):
        measured, window = statistics.screened_fraction(cutoff)[:, index, s - 1], describe(gas, index, s)
        yield Comparison(f"share of ⟨δm_{s}²⟩ that is cancelled", measured, 1, _SCREENING_TOLERANCE, window)


def inverse_z(gas: Aggregate, back: float, estimator: str, values: Replicates) -> Comparison:
    predicted = 1 / equilibrium_of(gas.setup.model).dynamical_exponent
    return _growth(gas, f"1/z from {estimator}", values, _last_time(gas) / back, predicted)


def inverse_z_of_variance(
    gas: Aggregate, back: float, symbol: str, variance: Replicates, kurtosis: Replicates
) -> Comparison:
    rough = is_rough(variance, kurtosis)[windows.indices_up_to(gas, _last_time(gas) / back, _DECADE)]
    return replace(inverse_z(gas, back, f"⟨{symbol}²⟩", variance), rough=rough.any())


def variance_exponent(gas: Aggregate, back: float, cutoff: int | None = None) -> Iterator[Comparison]:
    kurtosis, _, variance = _totals(gas, cutoff)
    yield inverse_z_of_variance(gas, back, "δm", variance, kurtosis)


def dynamical_exponent(gas: Aggregate, back: float, cutoff: int | None = None) -> Iterator[Comparison]:
    yield inverse_z(gas, back, "⟨|δm|⟩²", _totals(gas, cutoff)[1] ** 2)


def shape(
    gas: Aggregate,
    back: float,
    symbol: str,
    kurtosis: Replicates,
    absolute: Replicates,
    variance: Replicates,
    law: tuple[float, float],
) -> Iterator[Comparison]:
    """The kurtosis tests the tails, but is noisy where they are heavy; the mean modulus tests the core."""
    index = windows.index_at(gas, _last_time(gas) / back)
    measures = {
        f"excess kurtosis of {symbol}": kurtosis[:, index],
        f"⟨|{symbol}|⟩ over its standard deviation": ratio(
            absolute[:, index], np.sqrt(np.abs(variance[:, index]))
        ),
    }
    window, rough = describe(gas, index), is_rough(variance, kurtosis)[index]
    for k, (quantity, measured) in enumerate(measures.items()):
        tolerance = _SHAPE_SHARE * abs(ANOMALOUS[k] - GAUSSIAN[k])
        yield Comparison(quantity, measured, law[k], tolerance, window, rough=rough, tail_effect=(1, -1)[k])


def _totals(gas: Aggregate, cutoff: int | None) -> tuple[Replicates, Replicates, Replicates]:
    """The kurtosis, mean modulus and variance of δm."""
    totals = gas.derived(TransferStatistics)
    at = (..., totals.cutoffs.index(cutoff) if cutoff else -1)
    return totals.total_kurtosis[at], totals.total_absolute[at], totals.total_variance[at]


def anomalous_total(gas: Aggregate, back: float, cutoff: int) -> Iterator[Comparison]:
    return shape(gas, back, "δm", *_totals(gas, cutoff), ANOMALOUS)


def gaussian_total(gas: Aggregate, back: float, cutoff: int) -> Iterator[Comparison]:
    return shape(gas, back, "δm", *_totals(gas, cutoff), GAUSSIAN)


def species_correlations(gas: Aggregate, back: float, partner_ratio: float = 2) -> Iterator[Comparison]:
    """From the means over two decades, since a single noisy time could change sign and have no logarithm."""
    statistics, partner = gas.derived(TransferStatistics), PARTNER_RATIOS.index(partner_ratio)
    correlation = statistics.pair_correlation()[..., partner]
    until = min(_last_time(gas), gas.setup.times[statistics.has_pair[:, partner]].max(initial=0))
    if until < windows.SHORTEST_RUN:
        raise TooLittleData("s_max or resolved_species is too small for the partner of s = t^(1/2z)")
    until /= back
    decades = [
        windows.indices_up_to(gas, until / _DECADE, _DECADE),
        windows.indices_up_to(gas, until, _DECADE),
    ]
    means = np.stack([correlation[:, indices].mean(axis=1) for indices in decades], axis=-1)
    middles = np.exp([np.log(gas.setup.times[indices]).mean() for indices in decades])
    measured = jackknife.exponent(middles, means * np.sign(means[0, 0]))
    predicted = -1 / 3 if gas.setup.model.delta == 1 else 0.0
    pair = "s + 1" if partner_ratio == 1 else f"{partner_ratio:g}s"
    window = describe(gas, np.concatenate(decades)) + f", s = t^(1/2z), s' = {pair}"
    yield Comparison("exponent of the correlation in t", measured, predicted, EXPONENT_TOLERANCE, window)
