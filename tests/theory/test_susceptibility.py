"""χ against dense matrices, and against the weight of the measured C(x,t)."""

import numpy as np
import pytest

import solitongas as sg
from solitongas.theory.predictions import equilibrium_of


@pytest.mark.parametrize(("filling", "expected"), [(0.2, 0.17274), (0.4, 0.24649)])
def test_it_is_the_variance_of_the_dressed_charge(filling, expected):
    model = sg.Model(s_max=400, filling=filling, right_movers=0.7)
    s, rho = model.sizes, model.densities
    kernel = 2 * np.minimum.outer(s, s) - np.eye(len(s))
    dressed = np.linalg.solve(np.eye(len(s)) + kernel * rho / (1 - kernel @ rho), s)
    assert equilibrium_of(model).susceptibility == pytest.approx(rho @ dressed**2, rel=1e-10)
    assert equilibrium_of(model).susceptibility == pytest.approx(expected, abs=5e-6)


def test_at_half_filling_it_is_the_limit_from_below():
    assert equilibrium_of(sg.Model(s_max=14)).susceptibility == 0.25
    assert equilibrium_of(sg.Model(s_max=5000, filling=0.499)).susceptibility == pytest.approx(0.25, abs=1e-5)


def test_what_sizes_the_bins_is_that_of_stored_runs():
    assert equilibrium_of(sg.Model(filling=0.2)).independent_spin_variance == 0.2 * (1 - 0.2)


@pytest.mark.slow
def test_the_measured_weight_is_not_that_of_independent_spins():
    keys = {
        "deltas": [1],
        "filling": 0.2,
        "s_max": 400,
        "length": 16000,
        "times": [100],
        "realisations": 2000,
    }
    found = sg.ensemble("spin_weights", **keys)["spin_weights"].sel(delta=1, time=100)
    assert abs(found.weight - found.weight_theory) < 3 * found.weight_error
    assert abs(found.weight - 0.16) > 6 * found.weight_error
