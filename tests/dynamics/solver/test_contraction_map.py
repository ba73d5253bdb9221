import numpy as np
import pytest
from dynamics.oracles import pairwise_auxiliary, sorting_inverse
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import approx_fprime, isotonic_regression

import solitongas as sg
from solitongas.dynamics.solver.lbfgs import smoothed_action
from solitongas.dynamics.solver.pooling import pool_violators

quick = settings(max_examples=120, deadline=None, derandomize=True, database=None)
sizes = st.one_of(st.integers(1, 4), st.integers(1, 20_000))
# A coarse lattice gives ties of every kind, and sums on it are exact.
lattice = st.integers(-12, 12).map(lambda n: n / 2)
coordinates = st.one_of(lattice, st.floats(-100, 100), st.floats(-1e6, 1e6))

WORKED = [
    ([0, 3], [1, 1], [-0.5, 3.5]),
    ([0, 3], [1, 2], [-1, 4]),
    ([0, 0.25], [2, 2], [-1.5, 1.75]),
    ([-3, -1, 0.5, 2, 2.25, 7], [2, 1, 3, 1, 2, 1], [-9.5, -3, -0.5, 3, 6.75, 11]),
]


def columns(particles):
    return np.array([x for x, _ in particles], dtype=float), np.array([s for _, s in particles], dtype=int)


@pytest.mark.parametrize(("auxiliary", "species", "x"), WORKED)
def test_worked_examples(auxiliary, species, x):
    assert sg.to_interacting(auxiliary, species).tolist() == x
    assert sg.to_auxiliary(x, species).tolist() == auxiliary


@quick
@given(st.lists(st.tuples(coordinates, sizes), max_size=60))
@example([])
@example([(2.5, 7)])
def test_forward_map_is_the_pairwise_sum(particles):
    x, species = columns(particles)
    assert_array_equal(sg.to_auxiliary(x, species, check=False), pairwise_auxiliary(x, species))


@quick
@given(st.lists(st.tuples(coordinates, sizes), max_size=60))
@example([])
@example([(2.5, 7)])
@example([(0.0, 1), (-0.0, 1), (0.0, 2), (-0.0, 2)] * 5)
def test_inverse_solves_the_pairwise_equation(particles):
    auxiliary, species = columns(particles)
    x = sg.to_interacting(auxiliary, species)
    assert_allclose(pairwise_auxiliary(x, species), auxiliary, rtol=0, atol=1e-8)


@quick
@given(st.lists(st.tuples(lattice, st.integers(1, 4)), max_size=40), st.data())
def test_input_order_only_decides_between_identical_particles(particles, data):
    def solved(particles):
        return sorted(zip(particles, sg.to_interacting(*columns(particles)), strict=True))

    assert solved(data.draw(st.permutations(particles))) == solved(particles)


@quick
@given(st.lists(st.floats(-5, 5), max_size=50))
def test_pooling_is_isotonic_regression(values):
    count = len(values)
    keys, scratch = np.empty(count + 1), np.empty((2, count + 1), dtype=np.uint32)
    pool_violators(np.array([*values, 0.0]), count, keys, *scratch)
    assert np.all(np.diff(keys[:count]) >= 0)
    assert_allclose(keys[:count], isotonic_regression(values).x if values else [], rtol=0, atol=1e-12)


@pytest.mark.parametrize("spacing", [1e-3, 0.3, 1, 4])
def test_dense_clumps_get_the_solution_of_the_plain_level_merge(spacing):
    random = np.random.default_rng(5)
    auxiliary, species = random.uniform(0, 700 * spacing, 700), random.geometric(0.4, 700)
    x = sg.to_interacting(auxiliary, species)
    assert_allclose(x, sorting_inverse(auxiliary, species), rtol=0, atol=1e-9)
    assert_allclose(pairwise_auxiliary(x, species), auxiliary, rtol=0, atol=1e-9)


def test_round_trip_of_a_long_thermal_state():
    state = sg.sample(sg.Model(), 1e6, seed=2)
    x = sg.to_interacting(state.auxiliary, state.species)
    assert_allclose(sg.to_auxiliary(x, state.species), state.auxiliary, rtol=0, atol=1e-9)


def assert_come_back(x, species, auxiliary, tolerance):
    model, random = sg.Model(s_max=20_000), np.random.default_rng(3)
    for signs in np.ones(len(x)), -np.ones(len(x)), random.choice([-1, 1], len(x)):
        for speeds in 1, random.uniform(0.5, 1, len(x)):
            state = sg.State.from_rapidities(species, signs * speeds, auxiliary, 100)
            assert_allclose(sg.evolve(model, state, [0], "open").positions[0], x, rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("x", "species", "message"),
    [
        ([0, 3], [5, 5], r"x\[1\] = 3 is too close .* start 9 away: .* check=False"),
        ([0, 2.999999], [2, 2], "too close"),
        ([7, 7], [1, 1], "too close"),
        ([1e12, 1e12 + 1.5, 0], [1, 2, 1], r"x\[1\] = 1000000000001.5 is too close"),
    ],
)
def test_positions_that_would_not_come_back_are_refused(x, species, message):
    with pytest.raises(sg.InputError, match=message):
        sg.to_auxiliary(x, species)


@quick
@given(st.lists(st.tuples(st.integers(-30, 30), st.integers(1, 3)), max_size=8))
def test_positions_are_refused_or_come_back(particles):
    x, species = columns(particles)
    bare = pairwise_auxiliary(x, species)
    try:
        auxiliary = sg.to_auxiliary(x, species)
    except sg.InputError:
        assert np.abs(sorting_inverse(bare, species) - x).max() >= 0.5
    else:
        assert_allclose(auxiliary, bare, rtol=0, atol=1e-12)
        assert_come_back(x, species, auxiliary, 1e-12)


@pytest.mark.parametrize(
    ("x", "species"), [([3, 0], [2, 2]), ([0, 2], [1, 2]), ([2, 0], [1, 2]), (np.arange(50) + 0.1, [1] * 50)]
)
def test_particles_that_touch_keep_their_order(x, species):
    assert_come_back(x, species, sg.to_auxiliary(x, species), 1e-11)


@pytest.mark.parametrize("offset", [0, 2.0**40, -9e12])
@pytest.mark.parametrize("model", [sg.Model(), sg.Model(s_max=1, densities=[0.9])], ids=["paper", "rods"])
def test_thermal_positions_come_back_however_far_out(model, offset):
    state = sg.sample(model, 1e5, seed=1)
    x = sg.to_interacting(state.auxiliary, state.species) + offset
    assert_come_back(x, state.species, sg.to_auxiliary(x, state.species), 16 * np.spacing(np.abs(x).max()))


def test_the_largest_coordinates_still_give_a_solution():
    random = np.random.default_rng(6)
    auxiliary, species = 1e13 - random.uniform(0, 100, 500), random.geometric(0.4, 500)
    x = sg.to_interacting(auxiliary, species)
    assert_allclose(pairwise_auxiliary(x, species), auxiliary, rtol=0, atol=0.01)


def test_strided_and_read_only_inputs_are_left_alone():
    auxiliary, species = np.array([3.0, 9.0, 0.0])[::2], np.array([2, 1], dtype=np.int16)
    species.flags.writeable = False
    assert sg.to_interacting(auxiliary, species).tolist() == [4, -1]
    assert auxiliary.tolist() == [3, 0]


@pytest.mark.parametrize("sharpness", [0.01, 1.0, 30.0])
def test_smoothed_action_has_the_stated_value_and_gradient(sharpness):
    random = np.random.default_rng(1)
    x, auxiliary, sizes = *random.normal(0, 2, (2, 8)), random.integers(1, 4, 8).astype(float)
    lengths = np.tril(2 * np.minimum.outer(sizes, sizes) - np.equal.outer(sizes, sizes), -1)

    def action(x):
        scaled = sharpness * np.subtract.outer(x, x)
        distances = (np.logaddexp(0, scaled) + np.logaddexp(0, -scaled)) / sharpness
        return 0.5 * np.sum((x - auxiliary) ** 2) - 0.5 * np.sum(lengths * distances)

    gradient = np.empty(8)
    assert smoothed_action(x, auxiliary, sizes, sharpness, gradient) == pytest.approx(action(x), rel=1e-12)
    assert_allclose(gradient, approx_fprime(x, action, 1e-6), atol=1e-4)


@pytest.mark.parametrize(("auxiliary", "species", "x"), [*WORKED[:3], ([], [], []), ([4], [3], [4])])
def test_minimiser_finds_the_worked_examples(auxiliary, species, x):
    assert_allclose(sg.to_interacting(auxiliary, species, solver="lbfgs"), x, atol=1e-3)


def test_minimiser_separates_identical_particles():
    assert_allclose(np.sort(sg.to_interacting([0, 0], [2, 2], solver="lbfgs")), [-1.5, 1.5], atol=1e-3)


def test_minimiser_agrees_with_the_merge_on_most_of_a_thermal_state():
    state = sg.sample(sg.Model(s_max=20), 1000, seed=1)
    exact, minimised = (sg.to_interacting(state.auxiliary, state.species, s) for s in ("merge", "lbfgs"))
    assert_allclose(pairwise_auxiliary(minimised, state.species), state.auxiliary, rtol=0, atol=1e-3)
    # The action is not convex: about 1% of the particles end in another local minimum.
    assert np.mean(np.abs(minimised - exact) > 0.1) < 0.05
