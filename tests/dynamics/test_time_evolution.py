import tracemalloc

import numpy as np
import pytest
from dynamics.oracles import folded_snapshot, hard_rods, pairwise_auxiliary, pairwise_boxes, standard_scores
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import solitongas as sg
from solitongas.dynamics.motion import Motion
from solitongas.dynamics.state import State

both_boundaries = pytest.mark.parametrize("boundary", ["walls", "open"])


def shuffled(state, seed=0):
    order = np.random.default_rng(seed).permutation(len(state.species))
    return State(state.species[order], state.chirality[order], state.auxiliary[order], state.length), order


@both_boundaries
@pytest.mark.parametrize("size", [1, 3])
def test_one_species_moves_like_event_driven_hard_rods(boundary, size):
    random, count, length, rod = np.random.default_rng(size), 15, 120.0, 2 * size - 1
    x = np.sort(random.uniform(0, length - rod * (count - 1), count)) + rod * np.arange(count) - length / 2
    species, chirality, speed = np.full(count, size), random.choice([-1, 1], count), 1 / size**2
    state = State(species, chirality, pairwise_auxiliary(x, species), length)
    run = sg.evolve(sg.Model(s_max=3), state, np.array([0.7, 31, 500]) / speed, boundary)
    for t, positions, displacements in zip(run.times, run.positions, run.displacements, strict=True):
        expected, gone = hard_rods(
            x, chirality * speed, rod, length / 2 if boundary == "walls" else np.inf, t
        )
        assert_allclose(positions, expected, rtol=0, atol=1e-8)
        assert_allclose(displacements, chirality * gone, rtol=0, atol=1e-8)


@both_boundaries
@pytest.mark.parametrize(
    "model",
    [
        sg.Model(),
        sg.Model(delta=8),
        sg.Model(s_max=1),
        sg.Model(s_max=6, filling=0.4, velocities=range(1, 7), right_movers=1),
        sg.Model(s_max=3, velocities=[0, 2, 0.5], right_movers=0),
    ],
)
def test_snapshots_follow_the_folding_formula(model, boundary):
    state = sg.sample(model, 2000, seed=3)
    motion = Motion(model, state, boundary)
    for t in [0, 1e-300, -1e-300, 0.3, 77, -450.5, 1900, 8000, 1e6]:
        assert_allclose(motion.at(t), folded_snapshot(model, state, t, boundary), rtol=0, atol=1e-7)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(st.integers(1, 3), st.sampled_from([-1, 1]), st.integers(-4, 4)), max_size=14),
    st.integers(-40, 40),
    st.sampled_from([90.0, 90.1, 100 * np.pi]),
)
def test_ties_and_particles_right_at_a_wall_still_solve_the_equation(particles, step, length):
    species, chirality, eighths = np.array(particles, dtype=int).reshape(-1, 3).T
    boxes = pairwise_boxes(species, length)
    t = step * (boxes[0] / 8 if particles else 1.0)
    state = State(species, chirality, eighths * boxes / 8, length)
    x, _ = Motion(sg.Model(s_max=3, velocities=[1, 1, 1]), state).at(t)
    folded = boxes / 2 - np.abs(np.mod(state.auxiliary + chirality * t + boxes / 2, 2 * boxes) - boxes)
    assert_allclose(pairwise_auxiliary(x, species), folded, rtol=0, atol=1e-9)
    assert np.all(np.abs(x) <= length / 2 + 1e-9)


@pytest.mark.parametrize(
    ("species", "chirality", "shift"), [([1, 3], [1, -1], 2), ([2, 5], [1, 1], 4), ([3, 3], [1, -1], 5)]
)
def test_a_collision_shifts_both_particles_by_the_scattering_length(species, chirality, shift):
    run = sg.evolve(sg.Model(), State(species, chirality, [-5, 5], 100), [1, 900], "open")
    flight = np.outer(run.times, np.divide(chirality, np.square(species)))
    assert_allclose(run.displacements - flight, [[0, 0], [shift, -shift]], atol=1e-12)


@pytest.mark.parametrize("solver", ["merge", "lbfgs"])
def test_a_lone_particle_bounces(solver):
    run = sg.evolve(sg.Model(), State([1], [-1], [2], 10), [0, 6, 8, 19, -4], solver=solver)
    assert run.positions[:, 0].tolist() == [2, -4, -4, 3, 4]
    assert run.displacements[:, 0].tolist() == [0, -6, -8, -19, 4]


@both_boundaries
@pytest.mark.parametrize("solver", ["merge", "lbfgs"])
def test_no_particles_or_no_times(boundary, solver):
    assert sg.evolve(sg.Model(), State([], [], [], 5), [0, 1], boundary, solver).positions.shape == (2, 0)
    assert sg.evolve(sg.Model(), State([1], [1], [0], 5), [], boundary, solver).displacements.shape == (0, 1)


@both_boundaries
def test_minimiser_follows_the_same_trajectories_in_a_dilute_gas(boundary):
    state = State([1, 2, 1, 3], [1, -1, -1, 1], [-30, 11, 25, -8], 100)
    exact, minimised = (sg.evolve(sg.Model(), state, [0, 90, 410], boundary, s) for s in ("merge", "lbfgs"))
    assert_allclose(minimised.positions, exact.positions, atol=1e-3)
    assert_allclose(minimised.displacements, exact.displacements, atol=2e-3)


@both_boundaries
def test_a_snapshot_depends_on_neither_history_nor_particle_order(boundary):
    model, times = sg.Model(), np.array([0, 5000, 3, 8000, 3, 0])
    state = sg.sample(model, 16000, seed=4)
    run = sg.evolve(model, state, times, boundary)
    other, order = shuffled(state)
    motion = Motion(model, other, boundary)
    for row in (3, 1, 5, 2, 0, 4):
        assert_array_equal(motion.at(times[row]), (run.positions[row, order], run.displacements[row, order]))
    assert_array_equal(motion.initial_positions, run.positions[0, order])
    assert not run.displacements[0].any()


@pytest.mark.parametrize("in_order", [True, False])
def test_motion_is_small_and_a_series_allocates_nothing_per_snapshot(in_order):
    model = sg.Model()
    state = sg.sample(model, 4e5, seed=1)
    state = state if in_order else shuffled(state)[0]
    Motion(model, state).at(0)
    tracemalloc.start()
    motion, room = Motion(model, state), np.empty(0)
    first = motion._series(np.array([1.0]), False, room)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.reset_peak()
    second = motion._series(np.array([2.0]), False, room)
    extra = tracemalloc.get_traced_memory()[1] - held
    tracemalloc.stop()
    assert peak < 110 * len(state.species)
    assert extra < 0.1 * len(state.species)
    assert all(np.shares_memory(a, b) and a.flags.c_contiguous for a, b in zip(first, second, strict=True))


@pytest.mark.parametrize(
    ("s_max", "velocities", "rates"),
    [(1, [1.2], [0.2]), (20, [1.495146, 0.659058, 0.406762], [0.30191, 2.34472, 3.51288])],
)
def test_bulk_velocities_and_variance_rates_match_hydrodynamics(s_max, velocities, rates):
    model, early, late, length = sg.Model(s_max=s_max), 1000, 3000, 100_000
    measured_velocities, measured_rates = [], []
    for realisation in range(200):
        state = sg.sample(model, length, 11, realisation)
        run = sg.evolve(model, state, [0, early, late], "open")
        bulk = np.abs(run.positions[0]) < length / 2 - 4 * late
        forward = run.displacements[1:] * state.chirality
        paths = [forward[:, bulk & (state.species == s + 1)] for s in range(len(rates))]
        # Differences between two times drop the constants that the early motion leaves behind.
        measured_velocities.append([np.diff(path.mean(axis=1))[0] / (late - early) for path in paths])
        spreads = [
            (path - np.outer([early, late], v)) ** 2 for path, v in zip(paths, velocities, strict=True)
        ]
        measured_rates.append([np.diff(spread.mean(axis=1))[0] / (late - early) for spread in spreads])
    assert np.all(np.abs(standard_scores(measured_velocities, velocities)) < 4)
    assert np.all(np.abs(standard_scores(measured_rates, rates)) < 4)
    # The data must be sharp enough to reject a velocity that is 1% off, and the paper's printed D_s.
    assert np.all(np.abs(standard_scores(measured_velocities, 1.01 * np.array(velocities))) > 8)
    assert np.all(np.abs(standard_scores(measured_rates, 2 * np.array(rates))) > 8)
