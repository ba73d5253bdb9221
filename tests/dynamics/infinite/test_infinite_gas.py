"""The infinite gas against the level merge of its own particles, and against what a thermal gas must be."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import solitongas as sg
from solitongas.dynamics.compiling.jit import kernel
from solitongas.dynamics.infinite import search, trees
from solitongas.dynamics.infinite.gas import mean_stretch, stretch_ends

quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)
models = st.builds(
    sg.Model,
    delta=st.sampled_from([1, 1.3, 8]),
    s_max=st.sampled_from([1, 2, 3, 7, 30]),
    filling=st.sampled_from([0.5, 0.5, 0.4, 0.1, 1e-4]),
    right_movers=st.sampled_from([0.5, 0.5, 0, 0.8, 1]),
)
times = st.lists(st.floats(-300, 300), min_size=1, max_size=3)
points = st.lists(st.floats(-500, 500), min_size=1, max_size=40)


def placed(gas, length, times, points):
    state = gas.state(length)
    at_origin = sg.magnetisation(gas.model, state, [0], [0], boundary="open")
    return sg.magnetisation(gas.model, state, times, points, boundary="open") - at_origin


@quick
@given(models, st.integers(0, 10**18), times, points)
def test_it_moves_as_its_listed_particles_do(model, seed, times, points):
    gas = sg.InfiniteGas(model, seed)
    assert_allclose(gas.magnetisation(times, points), placed(gas, 40_000, times, points), atol=1e-8, rtol=0)


@pytest.mark.parametrize(
    ("model", "time", "tolerance"),
    [
        (sg.Model(s_max=1), 5e4, 1e-8),  # the densest pools
        (sg.Model(s_max=100), 5e4, 1e-8),
        (sg.Model(delta=2, s_max=100, velocities="chain"), 5e4, 1e-8),
        (sg.Model(s_max=4, velocities=[1, 2, 3, 4], filling=0.3, right_movers=1), 2e4, 1e-8),
        (sg.Model(s_max=30_000), 5e4, 1e-4),  # The origin lies near 1e10, and levels share their paths.
    ],
)
def test_it_does_so_at_dense_points_and_at_sparse_ones(model, time, tolerance):
    gas = sg.InfiniteGas(model, seed=5, realisation=2)
    for x in (np.arange(-2e4, 2e4, 0.7), np.linspace(-1e5, 1e5, 23)):
        assert_allclose(
            gas.magnetisation([0, time], x), placed(gas, 2e6, [0, time], x), atol=tolerance, rtol=0
        )


@pytest.mark.parametrize("model", [sg.Model(), sg.Model(delta=8), sg.Model(s_max=50), sg.Model(filling=0.45)])
def test_a_short_state_is_carried_by_the_larger_particles_around_it(model):
    for seed in range(8):
        gas = sg.InfiniteGas(model, seed)
        for time, x in ((0, np.linspace(-3950, 3950, 200)), (1000, np.linspace(-2000, 2000, 50))):
            assert_allclose(placed(gas, 8000, [time], x), gas.magnetisation([time], x), atol=1e-6, rtol=0)


@pytest.mark.parametrize(("method", "where"), [("magnetisation", 0), ("transfers", 0), ("trajectories", 1)])
def test_a_time_too_late_for_the_default_s_max_is_refused_with_the_one_to_give(method, where):
    def ask(model, time):
        return getattr(sg.InfiniteGas(model, 1), method)([0, time], [where])

    # The cut-off adds 1.6 t^(2/3)/s_max² to the variance: 0.2% at 283,000 for 1e12, and 2830 for 1e6.
    for time, needed in ((1e12, 290_000), (-1e6, 2900)):
        with pytest.raises(sg.InputError, match=f"s_max={needed} or more"):
            ask(sg.Model(), time)
    for model, time in ((sg.Model(), 3e5), (sg.Model(s_max=2000), 1e12), (sg.Model(filling=0.3), 1e12)):
        ask(model, time)


def test_a_value_does_not_depend_on_what_else_is_asked(monkeypatch):
    model, random = sg.Model(s_max=2100), np.random.default_rng(0)
    times, x = [1e12, 0, 1e6], np.r_[random.uniform(-1e12, 1e12, 5), 1e11 + random.uniform(0, 300, 15)]
    together, gas = sg.InfiniteGas(model, 3, 1).magnetisation(times, x), sg.InfiniteGas(model, 3, 1)
    for k, i in random.permutation(list(np.ndindex(together.shape))):
        assert gas.magnetisation([times[k]], [x[i]]) == together[k, i]
    monkeypatch.setattr(search, "WAITING", 2)
    assert_array_equal(sg.InfiniteGas(model, 3, 1).magnetisation(times, x), together)
    for seed, realisation in ((3, 2), (4, 1)):
        assert np.all(sg.InfiniteGas(model, seed, realisation).magnetisation(times, x) != together)


def test_a_misleading_estimate_changes_no_value():
    model, x = sg.Model(s_max=300), np.arange(200) * 1e5
    trusting, careful = sg.InfiniteGas(model, 8), sg.InfiniteGas(model, 8)
    trusting._at(1e7).species["variance"] = 0
    careful._at(1e7).species["variance"] = np.inf
    assert_array_equal(trusting.magnetisation([1e7], x), careful.magnetisation([1e7], x))


def test_the_spins_are_a_half_at_the_latest_time():
    x = 9e12 + np.arange(4000) / 4
    steps = np.diff(sg.InfiniteGas(sg.Model(s_max=300), seed=1).magnetisation([1e13], x)[0])
    rounding = 4 * np.spacing(x[0])
    assert np.all(np.abs(steps) <= 1 / 8 + rounding)
    assert np.median(np.abs(steps)) == pytest.approx(1 / 8, abs=rounding)
    assert abs(steps.sum()) < 4 * np.sqrt(1000 / 4)


def test_states_of_any_length_and_delta_hold_the_same_particles():
    def particles(delta, length):
        state = sg.InfiniteGas(sg.Model(delta, s_max=40), seed=9).state(length)
        x = sg.to_interacting(state.auxiliary, state.species)
        assert np.count_nonzero(np.abs(x) > length / 2) < 50
        particles = np.array([x, state.species, state.chirality])[:, np.argsort(x)]
        return particles[:, np.abs(particles[0]) <= length / 2]

    long = particles(8, 9000)
    assert_allclose(particles(1, 3000), long[:, np.abs(long[0]) <= 1500], atol=1e-9)
    assert len(sg.InfiniteGas(sg.Model(filling=1e-9), seed=1).state(10).species) == 0


@kernel
def _count(forest, edge):
    return trees.count_up_to(trees.path_of(forest, 1), edge, 0.0)


def test_modes_are_poisson_processes_at_every_scale():
    density, widths = 0.125, np.array([3.0, 100, 1e4, 1e8, 1e12])
    edges, counts = 1e12 + np.cumsum(np.r_[0, widths]), []
    for key in range(3000):
        forest = trees.new_forest(np.uint64(key), np.array([density, density]))
        counts.append(np.diff([_count(forest, edge) for edge in edges]))
    scaled = (np.array(counts) - density * widths) / np.sqrt(density * widths)
    error = len(scaled) ** -0.5
    assert np.all(np.abs(scaled.mean(axis=0)) < 4 * error)
    allowed = 4 * error * np.sqrt(1 + np.eye(len(widths)) * (1 + 1 / (density * widths)))
    assert np.all(np.abs(np.cov(scaled.T) - np.eye(len(widths))) < allowed)
    trees.fill_places(forest, 0, -50_000, places := np.empty(100_000))
    assert stats.kstest(np.diff(places), stats.expon(scale=1 / density).cdf).pvalue > 1e-4


def test_its_densities_are_the_models():
    model, length, count = sg.Model(s_max=6, filling=0.4, right_movers=0.7), 5000, 200
    states = [sg.InfiniteGas(model, 2, index).state(length) for index in range(count)]
    found = []
    for state in states:
        is_within = np.abs(sg.to_interacting(state.auxiliary, state.species)) <= length / 2
        found.append(np.bincount(2 * state.species + (state.chirality > 0), is_within, minlength=14)[2:])
    expected = length * np.outer(model.densities, [0.3, 0.7]).ravel()
    assert np.all(np.abs(np.mean(found, axis=0) - expected) < 4 * stats.sem(found))


def test_the_origin_is_an_ordinary_place():
    """At the trees' own origin, the transfer has a mean of about 2.5 and half as much variance again."""
    model, count = sg.Model(s_max=100), 2000
    both = np.array([sg.InfiniteGas(model, 1, i).magnetisation([0, 1000], [0, 1e7]) for i in range(count)])
    here, far = (both[:, 1] - both[:, 0]).T
    assert abs(here.mean()) < 4 * stats.sem(here)
    assert abs(np.mean(here**2 - far**2)) < 4 * stats.sem(here**2 - far**2)


@pytest.mark.parametrize("model", [sg.Model(s_max=3), sg.Model(s_max=200), sg.Model(s_max=500, filling=0.49)])
def test_the_stretch_of_the_origin_is_far_shorter_than_allowed_for(model):
    moment = sg.InfiniteGas(model, 1)._beginning[0]
    lengths = np.diff(stretch_ends(moment, 3000)) / mean_stretch(moment)
    assert abs(lengths.mean() - 1) < 4 * stats.sem(lengths)
    assert lengths.max() < 2


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda gas: gas.magnetisation([2e13], [0]), r"times\[0\] must be within ±1e\+13"),
        (lambda gas: gas.magnetisation([np.nan], [0]), r"times\[0\]"),
        (lambda gas: gas.magnetisation([0], [0, -2e13]), r"points\[1\]"),
        (lambda gas: gas.magnetisation(5, [0]), "times"),
        (lambda gas: gas.state(0), "length"),
        (lambda gas: gas.state(1e12), "length"),
        (lambda gas: sg.InfiniteGas(gas.model, -1), "seed"),
        (lambda gas: sg.InfiniteGas(gas.model, 1, 0.5), "realisation"),
        (lambda gas: sg.InfiniteGas(100, 1), "model"),
        (lambda gas: sg.Model(s_max=1_000_001), "s_max"),
        (
            lambda gas: sg.sample(sg.Model(s_max=20_001), 100, 1),
            "s_max must be at most 20000 .* sg.InfiniteGas",
        ),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(sg.InputError, match=named):
        call(sg.InfiniteGas(sg.Model(s_max=5), 1))


def test_no_times_or_no_points():
    gas = sg.InfiniteGas(sg.Model(s_max=5), 1)
    assert (gas.magnetisation([], [1]).shape, gas.magnetisation([1], []).shape) == ((0, 1), (1, 0))


@pytest.mark.slow
@pytest.mark.parametrize("switch", ["NUMBA_DISABLE_JIT", "NUMBA_BOUNDSCHECK"])
def test_plain_python_and_checked_indices_give_the_same_bits(switch):
    values = "[*gas.magnetisation([0, 1e9], [-1e8, 0, 2, 5e11]).ravel(), *gas.state(300).auxiliary]"
    script = f"import solitongas as sg; gas = sg.InfiniteGas(sg.Model(s_max=40), 6); print({values})"
    command = [sys.executable, "-W", "error", "-c", script]
    printed = [subprocess.check_output(command, env=os.environ | extra) for extra in ({}, {switch: "1"})]
    assert printed[0] == printed[1]
