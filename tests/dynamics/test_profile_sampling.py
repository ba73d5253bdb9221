"""The states of a profile: thermal where it is flat, and without correlations over long distances."""

from functools import partial

import numpy as np
import pytest
from dynamics.oracles import pairwise_boxes, standard_scores
from hypothesis import given, settings
from hypothesis import strategies as st
from profile_gases import bump
from scipy import stats

import solitongas as sg
from solitongas.dynamics.profile_sampling import ProfileSampler
from solitongas.dynamics.sampling import random_stream

RODS = sg.Model(s_max=1, rapidities="maxwell")


def counts(states, edges, size=1):
    places = (sg.to_interacting(each.auxiliary, each.species)[each.species == size] for each in states)
    return np.array([np.histogram(x, edges)[0] for x in places])


def drawn(draw, count):
    return [draw(random_stream(1, index)) for index in range(count)]


@pytest.mark.parametrize("densities", [[0.9], [0.15, 0.06, 0.04]])
def test_a_flat_profile_is_the_thermal_gas(densities):
    model = sg.Model(s_max=len(densities), densities=densities)
    ours = drawn(ProfileSampler(lambda x: {"densities": densities}, model, 1000), 500)
    thermal = [sg.sample(model, 1000, 2, index) for index in range(500)]
    for size, rate in enumerate(sg.theory.auxiliary_density(model), 1):
        found, expected = (counts(states, [-100, 100], size)[:, 0] for states in (ours, thermal))
        assert abs(standard_scores(found - expected, 0)) < 4
        assert abs(standard_scores((found - found.mean()) ** 2 - (expected - expected.mean()) ** 2, 0)) < 4
        gaps = np.concatenate([np.diff(np.sort(each.auxiliary[each.species == size]))[:8] for each in ours])
        assert stats.kstest(gaps * rate, "expon").pvalue > 1e-3
        assert stats.kstest(gaps * densities[size - 1], "expon").pvalue < 1e-6


def through_mean_densities(random, width):
    """The obvious sampler, which places Poisson points by the mean X(x)."""
    x = np.linspace(-4 * width, 4 * width, 801)
    count = np.cumsum(bump(x, width=width)["densities"][0]) * (x[1] - x[0])
    marks = random.uniform(count[0], count[-1], random.poisson(count[-1] - count[0]))
    auxiliary = np.interp(marks, count, x - count + count[-1] / 2)
    return sg.State(np.ones(len(marks), int), np.ones(len(marks), int), auxiliary, 8 * width)


def test_distant_places_are_uncorrelated_and_with_the_obvious_sampler_they_are_not():
    def score(draw):
        left, _, right = counts(drawn(draw, 3000), [-125, -25, 25, 125]).T
        return standard_scores((left - left.mean()) * (right - right.mean()), 0)

    assert abs(score(ProfileSampler(partial(bump, width=100), RODS, 800))) < 4
    assert abs(score(partial(through_mean_densities, width=100))) > 6


def test_the_density_of_rods_is_right_where_it_is_steep():
    edges = np.arange(-12.0, 13, 4)
    found = counts(drawn(ProfileSampler(partial(bump, width=4), RODS, 40), 6000), edges)
    expected = 0.8 + 2 * np.sqrt(np.pi) * np.diff(stats.norm.cdf(edges / 4 * np.sqrt(2)))
    assert np.abs(standard_scores(found, expected)).max() < 4


def test_a_rapidity_is_the_drift_plus_a_scaled_one_of_the_model():
    def halves(x):
        return {"densities": [0.3], "temperature": np.where(x < 0, 4, 0), "drift": np.where(x < 0, 1, -0.5)}

    state = ProfileSampler(halves, sg.Model(s_max=1), 400)(random_stream(1))
    x = sg.to_interacting(state.auxiliary, state.species)
    assert set(state.rapidity[x < -1].round(9)) == {-1, 3} and set(state.rapidity[x > 1].round(9)) == {-0.5}


def test_a_sweep_that_needs_more_random_numbers_goes_on():
    short, usual = (ProfileSampler(bump, sg.Model(s_max=1), 1000) for _ in range(2))
    short._usual_count = 3
    assert np.array_equal(*(np.sort(draw(random_stream(1)).auxiliary) for draw in (short, usual)))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.floats(0, 1), min_size=1, max_size=5), st.floats(0.1, 300), st.integers(0, 1000))
def test_every_state_fits_between_its_walls(weights, length, seed):
    densities = 0.49 * np.array(weights) / max(1e-9, np.arange(1, len(weights) + 1) @ weights)

    def wave(x):
        return {"densities": np.outer(densities, np.cos(x / 20) ** 2), "drift": np.sin(x / 30)}

    state = ProfileSampler(wave, sg.Model(s_max=len(weights)), length)(random_stream(seed))
    assert np.all(np.abs(state.auxiliary) <= pairwise_boxes(state.species, length) / 2)
    assert all(densities[state.species - 1] > 0)
    assert np.all(np.abs(sg.evolve(sg.Model(), state, [0, 50]).positions) <= length / 2)
