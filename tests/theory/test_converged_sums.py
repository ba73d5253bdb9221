"""Without a given s_max, a sum over species is that of the gas without a largest one, or is refused."""

from dataclasses import replace

import pytest

import solitongas as sg
from solitongas import theory

NEARLY_HALF = sg.Model(2, filling=0.4999)


@pytest.mark.parametrize(
    ("summed", "model", "limit"),
    [
        (theory.susceptibility, NEARLY_HALF, 0.25),
        (theory.drude_weight, NEARLY_HALF, 2.7163e-8),
        (theory.total_transfer_rate, replace(NEARLY_HALF, delta=1), 3.0851e-5),
        (theory.spin_diffusion_constant, sg.Model(1.0001), 18.102),
        (lambda model: theory.total_transfer_rate(model, cutoff=100), sg.Model(), 0.0049988),
        (theory.drude_weight, sg.Model(), 0),
        (theory.total_transfer_rate, sg.Model(), 0),
    ],
)
def test_a_sum_has_its_limit_unless_s_max_is_given(summed, model, limit):
    assert summed(model) == pytest.approx(limit, rel=1e-4, abs=0)
    assert summed(replace(model, s_max=2000)) != pytest.approx(limit, rel=5e-4, abs=0)


def test_a_weak_spin_wall_sums_over_all_the_species_beside_it():
    assert theory.spin_wall(sg.Model(), 1e-4).rate == pytest.approx(6162.6, rel=1e-4)


@pytest.mark.parametrize("model", [sg.Model(filling=0.5 - 1e-9), sg.Model(right_movers=1)])
def test_a_sum_that_cannot_converge_is_refused(model):
    with pytest.raises(sg.InputError, match=r"does not converge .* give an s_max"):
        theory.drude_weight(model)
