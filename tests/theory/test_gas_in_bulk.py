"""The simulated gas, far from any edge, against the theory for gases other than the paper's."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import solitongas as sg
from solitongas import theory
from solitongas.sources.sample import Open
from solitongas.theory import reach

REALISATIONS, LENGTH, EARLY, LATE = 64, 100_000, 200, 600
SPECIES = (1, 2, 3)
ERROR_BARS = 4

# Each gas, and a similar one whose theory has to be rejected.
UNEQUAL = sg.Model(s_max=4, right_movers=0.8)
DILUTE = sg.Model(s_max=12, filling=0.3)
CUSTOM = sg.Model(s_max=3, filling=0.4, velocities=[0.2, 1, 0.5], right_movers=0.3)
every_gas = pytest.mark.parametrize(
    ("model", "wrong"),
    [
        pytest.param(UNEQUAL, replace(UNEQUAL, right_movers=0.5), id="unequal shares"),
        pytest.param(DILUTE, replace(DILUTE, filling=0.5), id="below half filling"),
        pytest.param(CUSTOM, replace(CUSTOM, right_movers=0.7), id="own velocities"),
    ],
)


@cache
def simulate(model):
    """By realisation: Σ δx⁰, δx¹, δx² by chirality, species and time, and ⟨δm_s⟩, ⟨δm_s δm_s'⟩ by time."""
    half = Open(model, LENGTH, LATE).window / 2 - reach.fastest_front(model).reach(LATE)
    cuts = np.linspace(-half, half, 400)
    sums, means, products = [], [], []
    for seed in range(REALISATIONS):
        state = sg.sample(model, LENGTH, seed=seed)
        run = sg.evolve(model, state, [0, EARLY, LATE], boundary="open")
        in_bulk = np.abs(run.positions[0]) < half
        modes = [(state.chirality == sign) & (state.species == s) for sign in (1, -1) for s in SPECIES]
        moves = [run.displacements[1:, mode & in_bulk] for mode in modes]
        sums.append([[np.sum(move**power, axis=1) for move in moves] for power in range(3)])
        left = np.array(
            [[s * np.sort(x[state.species == s]).searchsorted(cuts) for s in SPECIES] for x in run.positions]
        )
        transfers = left[1:] - left[0]
        means.append(transfers.mean(axis=2))
        products.append(transfers @ transfers.transpose(0, 2, 1) / len(cuts))
    return np.array(sums), np.array(means), np.array(products)


def jackknife(estimator, *samples):
    count = len(samples[0])
    left_out = [estimator(*(np.delete(x, i, axis=0).mean(axis=0) for x in samples)) for i in range(count)]
    return estimator(*(x.mean(axis=0) for x in samples)), np.std(left_out, axis=0) * np.sqrt(count - 1)


def worst_deviation(measured, predicted):
    value, error = measured
    return np.max(np.abs(value - predicted) / error)


def by_mode(formula, model):
    return np.concatenate([formula(model, sign)[: len(SPECIES)] for sign in (1, -1)])


@every_gas
def test_effective_velocities(model, wrong):
    measured = jackknife(lambda sums: sums[1, :, 1] / sums[0, :, 1] / LATE, simulate(model)[0])
    assert worst_deviation(measured, by_mode(theory.effective_velocity, model)) < ERROR_BARS
    assert worst_deviation(measured, by_mode(theory.effective_velocity, wrong)) > ERROR_BARS


@every_gas
def test_variance_rates(model, wrong):
    def rate(sums):
        early, late = (sums[2] / sums[0] - (sums[1] / sums[0]) ** 2).T
        return (late - early) / (LATE - EARLY)  # a slope, as the variance also has a constant part

    measured = jackknife(rate, simulate(model)[0])
    assert worst_deviation(measured, by_mode(theory.variance_rate, model)) < ERROR_BARS
    assert worst_deviation(measured, by_mode(theory.variance_rate, wrong)) > ERROR_BARS
    assert worst_deviation(measured, 2 * by_mode(theory.variance_rate, model)) > ERROR_BARS


@every_gas
def test_transfer_covariances(model, wrong):
    def rate(means, products):
        early, late = products - means[:, :, None] * means[:, None, :]
        return (late - early) / (LATE - EARLY)

    measured = jackknife(rate, *simulate(model)[1:])
    undressed = np.diag((model.sizes**2 * model.densities * model.bare_speeds)[: len(SPECIES)])
    assert worst_deviation(measured, theory.transfer_covariance(model, len(SPECIES))) < ERROR_BARS
    assert worst_deviation(measured, undressed) > ERROR_BARS
