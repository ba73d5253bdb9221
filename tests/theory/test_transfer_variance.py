"""The late law of the total transfer, with and without flips."""

import math
from dataclasses import replace
from decimal import Decimal, localcontext

import numpy as np
import pytest

import solitongas as sg
from solitongas import theory
from solitongas.theory.flips import flight_variance
from solitongas.theory.predictions import equilibrium_of

FLIPPING = sg.Model(delta=8, flip_rate=0.01)
RODS = sg.Model(s_max=1, densities=[0.5], rapidities="maxwell", flip_rate=0.05)


@pytest.mark.parametrize(
    ("model", "laws"),
    [
        (FLIPPING, {1e2: 2.22, 1e4: 7.65, 1e6: 24.19}),
        (replace(FLIPPING, s_max=2000), {1e6: 24.19}),
        (RODS, {0: 0, 20: 2.69, 2000: 31.8, 200_000: 318}),
    ],
)
def test_with_flips(model, laws):
    assert [theory.transfer_variance(model, time) for time in laws] == pytest.approx([*laws.values()], 2e-3)


@pytest.mark.parametrize(
    "model", [sg.Model(filling=0.2, right_movers=0.9), sg.Model(s_max=2), RODS._integrable]
)
def test_without_flips_or_screening_it_is_ballistic(model):
    assert theory.transfer_variance(model, 1e5) == pytest.approx(1e5 * theory.total_transfer_rate(model))


@pytest.mark.parametrize(
    "keys", [{"delta": 2}, {"delta": 1.1, "velocities": "chain"}, {"delta": 3, "rapidities": "maxwell"}]
)
def test_the_rarest_flips_leave_the_papers_law(keys):
    expected = math.sqrt(4 * theory.spin_diffusion_constant(sg.Model(**keys)) * 1e4 / math.pi) / 4
    for rate in (0, 1e-14):
        assert theory.transfer_variance(sg.Model(**keys, flip_rate=rate), 1e4) == pytest.approx(
            expected, 1e-4
        )


@pytest.mark.parametrize(
    ("keys", "z"),
    [
        ({"delta": 8}, 4),
        ({"filling": 0.3}, 2),
        ({}, 3),
        ({"flip_exponent": -2}, 2),
        ({"flip_exponent": -5}, 1.5),
        ({"flip_exponent": 5}, 4),
    ],
)
def test_the_exponent_that_scales_the_tables(keys, z):
    assert equilibrium_of(sg.Model(flip_rate=0.1, **keys)).dynamical_exponent == z


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (sg.Model(flip_rate=0.1), "^delta must be above 1"),
        (sg.Model(delta=8, s_max=20), "^s_max 20 puts the transfer at time 10000 between its two laws"),
        (replace(FLIPPING, right_movers=0.7), "^right_movers 0.7 is no equilibrium with a flip_rate"),
        (replace(RODS, rapidities=[1, -2]), "^rapidities are no equilibrium with a flip_rate"),
    ],
)
def test_where_no_law_is_known(model, words):
    with pytest.raises(sg.InputError, match=words):
        theory.transfer_variance(model, 1e4)


@pytest.mark.parametrize(
    ("law", "arguments"),
    [
        *((name, ()) for name in ["variance_rate", "transfer_covariance", "total_transfer_rate"]),
        *((name, ()) for name in ["drude_weight", "spin_diffusion_constant"]),
        *((name, (0.3,)) for name in ["domain_wall", "spin_wall"]),
        ("displacement_cdf", (2, 10, [0])),
        ("early_displacements", (50, 10, 1)),
        ("euler", (lambda x: {"up": 0.2}, 1, [0])),
    ],
)
def test_the_laws_of_an_integrable_gas_refuse_flips(law, arguments):
    with pytest.raises(sg.InputError, match=r"^flip_rate must be 0 for"):
        getattr(theory, law)(FLIPPING, *arguments)


@pytest.mark.parametrize("rate", [1e-9, 9e-5, 2e-4, 0.3])
def test_the_variance_of_a_flight_keeps_its_digits_while_flips_are_rare(rate):
    with localcontext(prec=60):
        kept, doubled = (-2 * Decimal(rate)).exp(), 2 * Decimal(rate)
        exact = 2 * (doubled - 1 + kept) / doubled**2 - ((1 - kept) / doubled) ** 2
    found = flight_variance(sg.Model(flip_rate=rate), np.ones(1), np.ones(1))
    assert found.item() == pytest.approx(float(exact), rel=1e-3)
