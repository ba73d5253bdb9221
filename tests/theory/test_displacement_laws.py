"""The two laws of a displacement: against closed forms, and against the gas beside the paper's laws."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import solitongas as sg
from solitongas.theory import displacement_cdf, early_displacements

COUNT = 20_000
# Kolmogorov's distance of so many draws from their own law exceeds this once in a thousand.
NOISE = 1.95 / np.sqrt(COUNT)
# What the docstring of displacement_cdf allows for the approximation itself.
INDEPENDENCE = 0.02


@cache
def moves(model, size, time):
    """Sorted, from 20 gases."""
    gases = (sg.InfiniteGas(model, 1, index) for index in range(20))
    return np.sort(
        [gas.trajectories([time], [size] * (COUNT // 20)).displacements for gas in gases], axis=None
    )


def distance(sample, cdf):
    return np.abs(np.searchsorted(sample, sample, "right") / len(sample) - cdf).max()


def distances_of_the_papers_laws(sample):
    """They are even given its mean and variance."""
    x, grid = (sample - sample.mean()) / sample.std(), np.linspace(-8, 12, 4001)
    density = sg.reference.baik_rains_pdf(grid)
    grid = grid - np.average(grid, weights=density)
    grid /= np.sqrt(np.average(grid**2, weights=density))
    baik_rains = np.interp(x, grid, density.cumsum() / density.sum())
    return distance(sample, baik_rains), distance(sample, stats.norm.cdf(x))


@pytest.mark.parametrize("scaled_time", [0.001, 0.01])
def test_both_laws_describe_the_early_gas_and_the_papers_do_not(scaled_time):
    model, time = sg.Model(s_max=800), scaled_time * 80**3
    sample = moves(model, 80, time)
    drawn = np.sort(early_displacements(model, 80, time, 5 * COUNT))
    # Both lie on one lattice, up to rounding.
    assert distance(sample, np.searchsorted(drawn, sample + 1e-6) / len(drawn)) < NOISE * np.sqrt(1.2)
    assert distance(sample, displacement_cdf(model, 80, time, sample + 0.5)) < INDEPENDENCE + NOISE
    assert min(distances_of_the_papers_laws(sample)) > INDEPENDENCE + NOISE


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "size", "time"),
    [(sg.Model(s_max=600), 30, 3e5), (sg.Model(s_max=100, filling=0.45, right_movers=0.7), 5, 3e3)],
)
def test_independent_collisions_describe_the_late_gas(model, size, time):
    sample = moves(model, size, time)
    assert distance(sample, displacement_cdf(model, size, time, sample + 0.5)) < INDEPENDENCE + NOISE
    assert distance(sample, displacement_cdf(model, size, 1.1 * time, sample)) > INDEPENDENCE + NOISE


@pytest.mark.slow
def test_the_cascade_holds_in_a_gas_with_a_current():
    model = sg.Model(s_max=400, right_movers=0.8)
    sample, drawn = moves(model, 40, 600), np.sort(early_displacements(model, 40, 600, 5 * COUNT))
    assert distance(sample, np.searchsorted(drawn, sample + 1e-6) / len(drawn)) < NOISE * np.sqrt(1.2)


@pytest.mark.parametrize("time", [0, 0.3, 10, 1e4, 1e9])
@pytest.mark.parametrize("right_movers", [0.5, 0.1])
def test_for_one_species_the_law_is_poissons(time, right_movers):
    mean = 0.4 * (1 - right_movers) * time
    jumps = np.floor(mean) + np.ceil(np.sqrt(mean) + 1) * np.arange(-4, 6)
    for beyond in (0, 0.9):
        found = displacement_cdf(sg.Model(s_max=1, right_movers=right_movers), 1, time, time + jumps + beyond)
        assert_allclose(found, stats.poisson.cdf(jumps, mean), atol=1e-5)


def test_between_the_lattice_and_the_crossover_it_tends_to_holtsmarks():
    """Its corrections go as t^(−1/3) and as (t/s³)^(1/3), and both are ten times smaller in the second."""
    x, gaps = np.array([-6, -1.805, -0.573, 0, 0.573, 1.805, 6]), []
    for size, time in ((5000, 1e6), (500_000, 1e9)):
        found = displacement_cdf(sg.Model(s_max=2 * size), size, time, time ** (2 / 3) * x)
        gaps += [np.abs(found - stats.levy_stable.cdf(x, 1.5, 0, scale=0.5914)).max()]
    assert gaps[1] < gaps[0] / 5 < 0.005


def test_late_it_is_the_gaussian_of_hydrodynamics():
    model, time, x = sg.Model(delta=2, s_max=50), 1e12, np.linspace(-3, 3, 7).reshape(7, 1)
    mean, variance = sg.theory.effective_velocity(model)[2] * time, sg.theory.variance_rate(model)[2] * time
    assert_allclose(displacement_cdf(model, 3, time, mean + x * variance**0.5), stats.norm.cdf(x), atol=1e-4)


def test_the_cascade_repeats_with_its_seed_and_refuses_a_late_time():
    model = sg.Model(s_max=100)
    first, again, other = (early_displacements(model, 10, 100, 50, seed) for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first != other).any()
    with pytest.raises(sg.InputError, match="up to about 100: use displacement_cdf"):
        early_displacements(model, 10, 200, 5)
    with pytest.raises(sg.InputError, match="not early"):  # Fast particles meet their like sooner.
        early_displacements(sg.Model(s_max=10, velocities=[50] * 10), 10, 10, 5)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda model: displacement_cdf(model, 11, 1, [0]), "species"),
        (lambda model: displacement_cdf(model, 1, -1, [0]), "time"),
        (lambda model: displacement_cdf(model, 1, 1, "far"), "x must be numbers"),
        (lambda model: early_displacements(model, 0, 1, 5), "species"),
        (lambda model: early_displacements(model, 9, 1, 2.5), "count"),
        (lambda model: early_displacements(model, 9, 1, 5, seed=-1), "seed"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(sg.InputError, match=named):
        call(sg.Model(s_max=10))
