"""How far particles go in X when they flip. Arrays have a row for each time and a column for each size."""

import math

import numpy as np

from solitongas.arrays import Floats
from solitongas.model import MAX_COUNTED_SPECIES, Model
from solitongas.theory import rapidities

# Speeds that have fallen by e so many times add nothing to a sum.
_DECAYS = 40
# Of s²: it makes `chain_wander` the width 0.8 t^(2/3) of the gas at Δ = 1 without flips.
_SPACING = 0.4


def _flips(model: Model, times: Floats, sizes: Floats) -> Floats:
    return np.multiply.outer(times, model._flip_rates(sizes))


def straightness(model: Model, times: Floats, sizes: Floats) -> Floats:
    """⟨|ΔX|⟩ as a share of the way without flips: e^(−γt) [I₀(γt) + I₁(γt)]."""
    if not model.flip_rate:
        return np.ones((*np.shape(times), len(sizes)))
    from scipy.special import i0e, i1e  # the paper's gas need not load it

    flips = _flips(model, times, sizes)
    return np.asarray(i0e(flips) + i1e(flips))


def persistence(model: Model, times: Floats, sizes: Floats) -> Floats:
    """⟨ΔX⟩ as a share of the way without flips: (1 − e^(−2γt))/2γt."""
    doubled = 2 * _flips(model, times, sizes)
    return np.divide(-np.expm1(-doubled), doubled, out=np.ones_like(doubled), where=doubled > 0)


def flight_variance(model: Model, times: Floats, sizes: Floats) -> Floats:
    """var(ΔX) as a share of the square of the way without flips."""
    flips, mean = _flips(model, times, sizes), persistence(model, times, sizes)
    # The difference loses its digits while flips are rare.
    return np.where(flips < 1e-4, 4 * flips / 3, (1 - mean) / np.maximum(flips, 1e-4) - mean**2)


def _jump_variances(model: Model, times: Floats, largest: int) -> Floats:
    """What each size adds to var(δx) of far larger particles at half filling: (4/9) (s + 1)² ⟨|ΔX_s|⟩."""
    sizes = np.arange(1.0, largest + 1)
    rates = 4 / 9 * (sizes + 1) ** 2 * rapidities.mean_modulus(model) * model._law_of_speeds(sizes)
    return np.multiply.outer(times, rates) * straightness(model, times, sizes)


def frozen_variance(model: Model, times: Floats) -> Floats:
    """var(δx) of the largest particles at half filling and Δ > 1, by time."""
    largest = min(MAX_COUNTED_SPECIES, 1 + math.ceil(_DECAYS / math.acosh(model.delta)))
    return np.reshape(
        [_jump_variances(model, time, largest).sum() for time in times.reshape(-1, 1)], times.shape
    )


def chain_wander(model: Model, times: Floats) -> Floats:
    """Roughly how far they stray at any Δ, by time. Only sizes that are spaced more closely push them."""
    largest = 10 + int(2 * (np.max(times) * rapidities.mean_modulus(model)) ** (1 / 3))
    spreads = np.sqrt(_jump_variances(model, times, largest).cumsum(axis=-1))
    return np.asarray(np.minimum(spreads, _SPACING * np.arange(2, largest + 2) ** 2).max(axis=-1))
