"""The theory against tabulated values and closed forms."""

import numpy as np
import pytest
from scipy import special

from solitongas import theory
from solitongas.errors import InputError
from solitongas.model import Model

LISTED = np.array([1, 2, 3, 5, 10, 20])


def assert_listed(values, expected, decimals):
    np.testing.assert_allclose(
        values[LISTED[: len(expected)] - 1], expected, rtol=0, atol=0.51 / 10**decimals
    )


@pytest.mark.parametrize(
    ("model", "velocities", "rates"),
    [
        (
            Model(1, 2000),
            [1.499999, 0.666666, 0.416665, 0.233332, 0.109088, 0.052375],
            [0.29568, 2.34023, 3.51681, 5.28072, 8.81828, 15.05988],
        ),
        (
            Model(8, 2000),
            [1.499999, 0.041831, 0.001640],
            [0.29568, 1.81307, 1.84343, 1.84382, 1.84382, 1.84382],
        ),
        (
            Model(1, 20),
            [1.495146, 0.659058, 0.406762, 0.219477, 0.088252, 0.027467],
            [0.30191, 2.34472, 3.51288, 5.22197, 8.11405, 9.85821],
        ),
    ],
)
def test_velocities_and_variance_rates(model, velocities, rates):
    assert_listed(theory.effective_velocity(model), velocities, 6)
    assert_listed(theory.variance_rate(model), rates, 5)


@pytest.mark.parametrize(
    ("delta", "variances", "first_pair"),
    [
        (1, [0.19956, 0.09858, 0.05698, 0.02589, 0.00788, 0.00220], -0.06095),
        (8, [0.19764, 0.01769, 0.00480], -0.05014),
    ],
)
def test_transfer_covariances(delta, variances, first_pair):
    covariance = theory.transfer_covariance(Model(delta), up_to=20)
    assert_listed(covariance.diagonal(), variances, 5)
    assert covariance[0, 1] == pytest.approx(first_pair, abs=5.1e-6)


def test_the_total_transfer_is_screened_only_at_half_filling():
    assert theory.total_transfer_rate(Model(s_max=2000)) == pytest.approx(1.6e-4, abs=5e-6)
    assert theory.total_transfer_rate(Model(s_max=20_000)) < 2e-5
    ballistic = [theory.total_transfer_rate(Model(s_max=s_max, filling=0.3)) for s_max in (200, 2000)]
    assert ballistic[0] == pytest.approx(ballistic[1])
    assert ballistic[0] > 0.01


def test_one_species_is_the_hard_rod_gas():
    rods = Model(s_max=1)
    assert theory.effective_velocity(rods) == pytest.approx([1.2])
    assert theory.variance_rate(rods) == pytest.approx([1 / 5])
    assert theory.transfer_covariance(rods) == pytest.approx(np.array([[5 / 36]]))


@pytest.mark.parametrize("delta", [1, 1.05, 8])
def test_closed_forms_for_many_species(delta):
    model, s = Model(delta, 20_000), np.arange(1, 21)
    velocity = (s + 2) * np.exp(-(s - 1) * np.arccosh(delta)) / (s * (s + 1))
    np.testing.assert_allclose(theory.free_length(model)[:20], (s + 1) / (s * (s + 2)), rtol=2e-6)
    np.testing.assert_allclose(theory.auxiliary_density(model)[:20], 1 / (s + 1) ** 2, rtol=2e-6)
    np.testing.assert_allclose(theory.effective_velocity(model)[:20], velocity, rtol=2e-6)


def test_the_printed_sum_equals_the_printed_closed_form():
    s = np.arange(1.0, 31)
    polynomial = s * (s * (s * (s * (2 * s * (s + 8) + 29) + 25) + 28) + 28) + 8
    rational = 2 / (9 * s**2 * (s + 1) ** 2) - polynomial / (18 * s * (s + 1) ** 2)
    harmonic = np.cumsum(2 / s + 1 / s**2) - (2 / s + 1 / s**2)
    closed = rational - s * (s + 1) * (s + 2) ** 3 / 9 * special.polygamma(2, s + 1) + 8 / 9 * harmonic
    np.testing.assert_allclose(theory.printed_diffusion_constant(s), closed, rtol=1e-11)
    assert_listed(theory.printed_diffusion_constant(s), [0.591350, 4.680461, 7.033628], 6)
    assert theory.printed_diffusion_constant(20_000) == pytest.approx(10 / 9 * 20_000, rel=2e-3)


def test_the_printed_diffusion_constant_is_twice_the_variance_rate():
    rates = theory.variance_rate(Model(s_max=20_000), species=LISTED)
    np.testing.assert_allclose(theory.printed_diffusion_constant(LISTED), 2 * rates, rtol=1e-5)


def test_box_ball_current_is_the_mean_load_of_the_carrier():
    """The load is a random walk reflected at 0, whose mean is p/(1 − 2p) for a share p of full boxes."""
    model = Model(s_max=100, filling=0.3, velocities=range(1, 101), right_movers=1)
    assert model.sizes @ theory.particle_current(model) == pytest.approx(0.3 / 0.4, rel=1e-12)


@pytest.mark.parametrize("model", [Model(8), Model(8, right_movers=0.9), Model(1e6, 500, filling=1e-3)])
def test_underflowing_speeds_give_no_warning_or_nan(model, recwarn):
    for formula in theory.effective_velocity, theory.variance_rate, theory.transfer_covariance:
        assert np.isfinite(formula(model)).all()
    assert not recwarn


@pytest.mark.parametrize(
    ("formula", "name", "value"),
    [
        (theory.effective_velocity, "chirality", 0),
        (theory.effective_velocity, "chirality", np.array([1, -1])),
        (theory.variance_rate, "chirality", 2),
        *[(theory.variance_rate, "species", bad) for bad in (0, [1, 6], [1.5], [np.nan], "2")],
        *[(theory.transfer_covariance, "up_to", bad) for bad in (0, 6, 2.5)],
        *[(theory.total_transfer_rate, "cutoff", bad) for bad in (0, np.nan, "3")],
    ],
)
def test_bad_arguments_are_named(formula, name, value):
    with pytest.raises(InputError, match=f"^{name} must"):
        formula(Model(s_max=5), **{name: value})


@pytest.mark.parametrize("species", [0, 1.5, [1, np.nan]])
def test_the_printed_constant_refuses_what_is_no_species(species):
    with pytest.raises(InputError, match=r"^species must"):
        theory.printed_diffusion_constant(species)
