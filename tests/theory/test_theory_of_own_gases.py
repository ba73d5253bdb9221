"""The theory of gases with their own densities and rapidities, against dense matrices over all modes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import solitongas as sg
from solitongas import theory
from solitongas.theory.transport import ballistic_correlation

THREE = {"s_max": 3, "densities": [0.1, 0.05, 0.03], "velocities": [1, 0.5, 0.25]}
RODS = sg.Model(s_max=1, densities=[0.7], rapidities="maxwell")
# Equally likely values that stand for a Maxwellian.
QUANTILES = stats.norm.ppf((np.arange(500) + 0.5) / 500)


@pytest.mark.parametrize(
    ("law", "values", "tolerance"),
    [
        (None, [1, -1], 1e-12),
        ([-2, 0, 0.5, 0.5], [-2, 0, 0.5, 0.5], 1e-12),
        ("maxwell", QUANTILES / QUANTILES.std(), 1e-3),
    ],
)
def test_three_species_against_dense_matrices(law, values, tolerance):
    model = sg.Model(**THREE, rapidities=law)
    s, rapidity = np.repeat([1, 2, 3], len(values)), np.tile(values, 3)
    rho, lengths = model.densities[s - 1] / len(values), 2 * np.minimum.outer(s, s) - np.equal.outer(s, s)
    free = 1 - lengths @ rho
    dressing = np.linalg.inv(np.eye(len(s)) + lengths * rho / free)
    v, charge = dressing @ (rapidity * model.bare_speeds[s - 1]) / free, dressing @ s
    rates = (np.abs(v[:, None] - v) * (dressing @ lengths / free[:, None]) ** 2) @ rho

    def agree(found, expected):
        assert_allclose(found, expected, rtol=tolerance, atol=1e-14)

    for sign, own in ((1, rapidity >= 0), (-1, rapidity < 0)):
        agree(theory.effective_velocity(model, sign), v[own].reshape(3, -1).mean(axis=1))
        agree(theory.variance_rate(model, sign), rates[own].reshape(3, -1).mean(axis=1))
    agree(theory.effective_velocity(model, rapidity=values[0]), v[:: len(values)])
    agree(theory.variance_rate(model, rapidity=values[1]), rates[1 :: len(values)])
    agree(theory.dress(model, model.sizes), charge[:: len(values)])
    agree(theory.particle_current(model), (rho * v).reshape(3, -1).sum(axis=1))
    agree(theory.susceptibility(model), rho @ charge**2)
    agree(theory.drude_weight(model), rho @ (v * charge) ** 2)
    agree(theory.total_transfer_rate(model), rho @ (np.abs(v) * charge**2))
    by_species = dressing @ (np.equal.outer(s, [1, 2, 3]) * s[:, None])
    agree(theory.transfer_covariance(model), by_species.T * rho * np.abs(v) @ by_species)


def test_rods_have_their_closed_forms():
    assert theory.variance_rate(RODS) == pytest.approx(0.7 / 0.3 * 2 / np.sqrt(np.pi))
    assert theory.susceptibility(RODS) == pytest.approx(0.7 * 0.3**2)
    assert theory.drude_weight(RODS) == pytest.approx(0.7)


def test_the_susceptibility_at_half_filling_is_the_limit_of_lower_ones():
    assert theory.susceptibility(sg.Model()) == 0.25
    assert theory.susceptibility(sg.Model(filling=0.495)) == pytest.approx(0.25, abs=1e-4)
    assert theory.drude_weight(sg.Model(s_max=400, filling=0.4)) == pytest.approx(0.03394, abs=1e-5)


def test_the_spin_diffusion_constant_exists_only_above_the_isotropic_point():
    model = sg.Model(delta=8, s_max=300)
    assert 2 * theory.spin_diffusion_constant(model) == pytest.approx(theory.variance_rate(model)[-1])
    for key, value in {"delta": 1, "filling": 0.4, "right_movers": 0.6, "velocities": [1] * 3}.items():
        with pytest.raises(sg.InputError, match=key):
            theory.spin_diffusion_constant(sg.Model(**{"delta": 8, "s_max": 3, key: value}))


@pytest.mark.parametrize(
    "model", [RODS, sg.Model(s_max=60, filling=0.2), sg.Model(**THREE, rapidities=[-2, 1])]
)
def test_the_ballistic_correlation_has_the_susceptibility_and_the_drude_weight_as_moments(model):
    x = np.arange(-25, 25, 0.01) * 1e6
    weights = ballistic_correlation(model, 1e6, x, 1e4) * 1e4
    assert_allclose(
        [weights.sum(), weights @ x**2 / 1e12],
        [theory.susceptibility(model), theory.drude_weight(model)],
        rtol=1e-3,
    )


@pytest.mark.parametrize("values", [[1, 2], [1, np.nan, 3], "abc", [[1, 2, 3]]])
def test_dress_refuses_anything_but_a_number_for_each_species(values):
    with pytest.raises(sg.InputError, match="values must"):
        theory.dress(sg.Model(**THREE), values)
