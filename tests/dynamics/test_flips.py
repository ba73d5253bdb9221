"""Particles that flip, against closed forms, the flips counted one by one, and colliding rods."""

from dataclasses import replace

import numpy as np
import pytest
from dynamics.oracles import flipping_rods, pairwise_auxiliary, standard_scores
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import i0e, i1e
from scipy.stats import ks_2samp

import solitongas as sg
from solitongas.dynamics.solver.flips import Flips, History

COUNT = 100_000
PAIR = sg.State([1, 2], [1, -1], [-7, 5], length=100)
GAS = sg.Model(s_max=5, flip_rate=0.3)


def lone_flights(rate, times, seed=1):
    """ΔX and the direction of many right-movers of speed 1, by time."""
    flips = Flips(np.zeros(COUNT), np.ones(COUNT), np.array([0, COUNT]), np.array([rate]), History(seed))
    return np.moveaxis([np.copy(flips.at(t)) for t in times], 1, 0)


def closed_forms(rate, t):
    """⟨ΔX⟩, ⟨ΔX²⟩, ⟨|ΔX|⟩ and the mean direction."""
    kept = np.exp(-2 * rate * t)
    square = (2 * rate * t - 1 + kept) / (2 * rate**2)
    return [(1 - kept) / (2 * rate), square, t * (i0e(rate * t) + i1e(rate * t)), kept]


def test_the_closed_forms():
    assert closed_forms(0.3, 7)[:3] == pytest.approx([1.6417, 17.861, 3.5932], rel=5e-5)


@pytest.mark.parametrize(("rate", "t"), [(0.3, 7), (0.01, 5), (2, 50), (1, 1e6), (1e9, 1e12)])
@pytest.mark.parametrize("steps", [1, 3])
def test_one_particle_has_the_closed_forms_however_many_times_are_visited(rate, t, steps):
    x, direction = lone_flights(rate, t * np.array([0.2, 0.7, 1])[-steps:])[:, -1]
    samples = np.transpose([x, x**2, abs(x), direction])
    assert np.abs(standard_scores(samples, closed_forms(rate, t))).max() < 3.5
    assert np.abs(standard_scores(samples, closed_forms(1.1 * rate, t))).max() > 3.5


@pytest.mark.parametrize("flips", [0.5, 2.1, 40])
def test_way_and_direction_have_the_joint_law_of_poisson_flips_with_beta_shares(flips):
    random = np.random.default_rng(2)
    counts = random.poisson(flips, COUNT)
    shares = np.where(counts, random.beta(counts // 2 + 1, np.maximum(1, (counts + 1) // 2)), 1)
    x, direction = lone_flights(flips, [1.0])[:, 0]
    assert ks_2samp(x + 3 * direction, 2 * shares - 1 + 3 * (-1) ** counts).pvalue > 0.001
    assert ks_2samp(x + 3 * direction, 2 * shares - 1 + 3 * (-1) ** random.permutation(counts)).pvalue < 0.001


def test_three_snapshots_are_of_one_history():
    rate, times = 0.3, np.array([1.5, 4, 9])
    lone = sg.State([1], [1], [0], 100)

    def products(x):
        return np.transpose([x[:, 0] * x[:, 1], x[:, 0] * x[:, 2], x[:, 1] * x[:, 2]])

    def expected(early, late):
        """What follows `early` is a fresh flight in the direction at that time."""
        mean, square = closed_forms(rate, early)[:2]
        return square + mean * closed_forms(rate, late - early)[0]

    laws = [expected(*times[pair]) for pair in ([0, 1], [0, 2], [1, 2])]
    x = np.array([sg.evolve(GAS, lone, times, "open", seed=k).displacements[:, 0] for k in range(3000)])
    assert np.abs(standard_scores(products(x), laws)).max() < 3
    unrelated = np.transpose([np.roll(column, k) for k, column in enumerate(x.T)])
    assert np.abs(standard_scores(products(unrelated), laws)).min() > 3


@pytest.mark.parametrize("boundary", ["walls", "ring"])
def test_rods_against_a_simulation_of_every_collision_and_flip(boundary):
    x, rapidities, length, times = (
        np.array([-4.5, -3, 0.2, 1.4, 4]),
        [1, -0.5, 1.3, -1, 0.7],
        12,
        [1.1, 4.1, 9.1],
    )
    state = sg.State.from_rapidities([1] * 5, rapidities, sg.to_auxiliary(x, [1] * 5), length)
    random, count = np.random.default_rng(3), 1200

    def summary(positions, velocities):
        waves = np.cos(2 * np.pi * positions / length + 1)
        return np.concatenate([waves, velocities, waves[1:] * waves[:-1]]).ravel()

    def ours(rate, seed):
        motion = sg.Motion(sg.Model(s_max=1, flip_rate=rate), state, boundary, seed=seed)
        return summary(*np.moveaxis([(motion.at(t)[0], motion._velocities(t)) for t in times], 1, 0))

    stepped = [
        summary(*flipping_rods(x, rapidities, length, 0.2, times, random, boundary == "ring"))
        for _ in range(count)
    ]
    for rate, agrees in ((0.2, True), (0.3, False)):
        scores = standard_scores(np.array([ours(rate, seed) for seed in range(count)]) - stepped, 0)
        assert (np.abs(scores).max() < 3.7) == agrees


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.floats(1e-4, 1e4), st.floats(-3, 3), st.sampled_from([None, "maxwell"]))
def test_any_history_solves_the_map_and_outruns_nothing(seed, rate, exponent, rapidities):
    model = sg.Model(s_max=8, rapidities=rapidities, flip_rate=rate, flip_exponent=exponent)
    state, times = sg.sample(model, 150, seed), np.array([0, 3, 3, 20, 400.0])
    paths = sg.evolve(model, state, times, "open", seed=seed)
    auxiliary = np.array([pairwise_auxiliary(x, state.species) for x in paths.positions])
    np.testing.assert_allclose(auxiliary[0], state.auxiliary, atol=1e-9)
    furthest = np.outer(np.diff(times), abs(state.rapidity) * model.bare_speeds[state.species - 1])
    assert np.all(np.abs(np.diff(auxiliary, axis=0)) <= furthest + 1e-9)
    backwards = sg.evolve(model, state, times[::-1], "open", seed=seed)
    assert np.array_equal(backwards.positions[::-1], paths.positions)


def test_each_size_flips_at_its_own_rate():
    model = sg.Model(velocities=[1, 1, 1], s_max=3, flip_rate=0.05, flip_exponent=2)
    species = np.repeat([1, 3], 5000)
    state = sg.State(species, np.ones(10_000), 100.0 * np.arange(10_000), 1e7)
    moves = sg.evolve(model, state, [7], "open", seed=1).displacements.reshape(2, -1).T
    assert np.abs(standard_scores(moves, [closed_forms(rate, 7)[0] for rate in (0.05, 0.45)])).max() < 3


@pytest.mark.parametrize("boundary", ["walls", "open", "ring"])
def test_the_rarest_flips_leave_the_integrable_gas(boundary):
    state, times = sg.sample(GAS, 300, 1, boundary=boundary), [0, 17.3, 901.7]
    rare = sg.evolve(replace(GAS, flip_rate=1e-15), state, times, boundary, seed=1)
    plain = sg.evolve(replace(GAS, flip_rate=0), state, times, boundary)
    np.testing.assert_allclose(rare.displacements, plain.displacements, atol=1e-9)


def test_positions_spins_and_the_papers_solver_see_one_history():
    times, points = [2, 30, 31], np.linspace(-40, 40, 9)
    paths, motion = sg.evolve(GAS, PAIR, times, seed=5), sg.Motion(GAS, PAIR, seed=5)
    for t, positions, spins in zip(
        times, paths.positions, sg.magnetisation(GAS, PAIR, times, points, seed=5), strict=True
    ):
        assert np.array_equal(motion.at(t)[0], positions)
        assert np.array_equal(motion.magnetisation(t, points), spins)
    assert motion.initial_positions.tolist() == [-8, 6]
    np.testing.assert_allclose(
        sg.evolve(GAS, PAIR, times, solver="lbfgs", seed=5).positions, paths.positions, atol=0.01
    )
    assert not np.array_equal(sg.evolve(GAS, PAIR, times, seed=6).positions, paths.positions)


def going_back():
    motion = sg.Motion(GAS, PAIR, seed=1)
    return motion.at(5), motion.at(4)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sg.Model(flip_rate=-0.1), "^flip_rate must be at least 0, got -0.1$"),
        (lambda: sg.Model(flip_rate=1, flip_exponent=np.nan), "^flip_exponent must be a finite number"),
        (lambda: sg.evolve(GAS, PAIR, [1]), "^seed must be given with flip_rate 0.3"),
        (lambda: sg.magnetisation(GAS, PAIR, [1], [0]), "^seed must be given"),
        (lambda: sg.Motion(GAS, PAIR, seed=-1), "^seed must be at least 0"),
        (going_back, "^t must be at least 5 with a flip_rate, got 4: "),
        (lambda: sg.evolve(GAS, PAIR, [3, -1], seed=1), "^t must be at least 0 with a flip_rate, got -1"),
        (lambda: sg.InfiniteGas(GAS, seed=1), "^flip_rate must be 0 for the infinite gas"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(sg.InputError, match=words) as refusal:
        call()
    assert "\n" not in str(refusal.value)
