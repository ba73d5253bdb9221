import tracemalloc

import numpy as np
import pytest
from dynamics.oracles import carrier_step, envelope_of_tents, pairwise_boxes
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import solitongas as sg
from solitongas.dynamics.solver.levels import arrange

MODEL = sg.Model(s_max=30)
quick = settings(derandomize=True, deadline=None, max_examples=100, database=None)
# Dense clumps, in any order. Half-integers give ties at every step of the merge.
coordinates = st.floats(-15, 15) | st.integers(-12, 12).map(lambda n: n / 2)
particles = st.lists(st.tuples(st.integers(1, 6), st.sampled_from([1, -1]), coordinates), max_size=25)
states = particles.map(lambda rows: sg.State(*np.reshape(rows, (-1, 3)).T, length=400))
rows_of_cells = st.lists(st.booleans(), max_size=60)


def box_ball(s_max):
    return sg.Model(s_max=s_max, velocities=range(1, s_max + 1))


@pytest.mark.parametrize(
    ("auxiliary", "species", "peaks", "heights", "magnetisation"),
    [
        ([], [], [], [], [10, 0, -10]),
        ([0], [2], [0], [2], [9, 1, -9]),
        ([0, 0.5], [3, 1], [-1, 1.5], [3, 2.5], [8, 1, -8]),
        ([0, 0.25], [2, 2], [-1.5, 1.75], [1.875, 1.875], [8, 0.1875, -8.1875]),
        (
            [-3, -1, 0.5, 2, 2.25, 7],
            [2, 1, 3, 1, 2, 1],
            [-9.5, -3, -0.5, 3, 6.75, 11],
            [3.5, 2, 2.5, 1, 1.25, -1],
            [5, 1, -5],
        ),
    ],
)
def test_worked_examples(auxiliary, species, peaks, heights, magnetisation):
    state = sg.State(species, [1] * len(species), auxiliary, 100)
    field = sg.Motion(MODEL, state).with_spins(0)[2]
    assert (field.peaks.tolist(), field.heights.tolist(), field.charge) == (peaks, heights, sum(species))
    assert sg.magnetisation(MODEL, state, [0], [-20, 0, 20]).tolist() == [magnetisation]


@quick
@given(states, st.just(0.0) | st.floats(-2000, 2000), st.sampled_from(["walls", "open"]))
def test_the_field_is_the_envelope_of_tents(state, t, boundary):
    free = state.auxiliary + state.chirality * MODEL.bare_speeds[state.species - 1] * t
    if boundary == "walls":
        box = pairwise_boxes(state.species, state.length)
        free = box / 2 - np.abs(np.mod(free + box / 2, 2 * box) - box)
    points = np.r_[np.linspace(-150, 150, 701), free]
    expected = envelope_of_tents(free, state.species)(points) / 2
    assert_allclose(sg.magnetisation(MODEL, state, [t], points, boundary)[0], expected, atol=1e-9)


@quick
@given(states, st.floats(-50, 50))
def test_every_particle_is_a_peak_of_a_path_of_slope_one(state, t):
    motion = sg.Motion(MODEL, state, "open")
    plain = np.array(motion.at(t))
    positions, displacements, field = motion.with_spins(t)
    assert_array_equal([positions, displacements], plain)
    assert_array_equal(field.peaks, np.sort(positions))
    assert_allclose(2 * field.magnetisation(field.peaks), field.heights, atol=1e-12)
    # From each peak the path falls to a valley strictly before the next, and then rises.
    valleys = (field.peaks[1:] + field.peaks[:-1] - np.diff(field.heights)) / 2
    corners = np.r_[-1000, np.c_[field.peaks[:-1], valleys].ravel(), field.peaks[-1:], 1000]
    if len(positions):
        corners = np.insert(corners, 1, (field.peaks[0] - field.heights[0] - field.charge) / 2)
    assert np.diff(corners).min() > 0.25
    slopes = 2 * np.diff(field.magnetisation(corners)) / np.diff(corners)
    assert_allclose(slopes, -((-1) ** np.arange(len(slopes))), atol=1e-9)
    # Outside, it is the sum of point charges less x/2.
    # The right end can be lower, by what pooling moved the last peak from its key.
    free = state.auxiliary + state.chirality * MODEL.bare_speeds[state.species - 1] * t
    is_pooled = any(np.any(np.diff(np.sort(free[state.species == size])) < 1) for size in range(1, 7))
    outside = np.array([-1000] if is_pooled else [-1000, 1000])
    charges = np.sign(np.subtract.outer(outside, positions)) @ state.species / 2
    assert_allclose(field.magnetisation(outside), charges - outside / 2, atol=1e-9)


def test_positions_jump_in_a_collision_but_the_field_does_not():
    state, times = sg.State([1, 3], [1, -1], [-10 / 9, 0], 100), [1 - 1e-9, 1 + 1e-9]
    assert_allclose(np.diff(sg.evolve(MODEL, state, times).positions, axis=0), [[2, -2]], atol=1e-8)
    before, after = sg.magnetisation(MODEL, state, times, np.linspace(-10, 10, 201))
    assert_allclose(before, after, atol=1e-8)


def test_a_thermal_state_at_points_in_any_order_and_number():
    state, random = sg.sample(MODEL, 4000, seed=1), np.random.default_rng(1)
    motion, path = sg.Motion(MODEL, state), envelope_of_tents(state.auxiliary, state.species)
    motion.with_spins(700)
    for count in (0, 1, 31, 32, 33, 2000):
        points = random.uniform(-2100, 2100, count)
        for arranged in (points, np.sort(points), np.sort(points)[::-1], points.astype(int)):
            assert_allclose(motion.magnetisation(0, arranged), path(arranged) / 2, atol=1e-9)


def test_with_the_minimiser_the_field_is_still_that_of_the_merge():
    state = sg.sample(MODEL, 60, seed=1)
    minimised, merged = (sg.Motion(MODEL, state, solver=solver) for solver in ("lbfgs", "merge"))
    positions, displacements, field = minimised.with_spins(90)
    assert_array_equal(field.heights, merged.with_spins(90)[2].heights)
    assert_array_equal(field.peaks, np.sort(merged.at(90)[0]))
    assert_array_equal([positions, displacements], sg.Motion(MODEL, state, solver="lbfgs").at(90))


def test_memory_for_heights_is_taken_only_when_they_are_asked_for():
    state = sg.sample(MODEL, 4e5, seed=1)
    sg.Motion(MODEL, state).with_spins(1)
    tracemalloc.start()
    motion = sg.Motion(MODEL, state)
    motion.at(1)
    plain = tracemalloc.get_traced_memory()[0]
    motion.with_spins(1)
    with_field = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert plain < 80 * len(state.species)
    assert (with_field - plain) / len(state.species) == pytest.approx(16, abs=1)


@pytest.mark.parametrize(
    ("text", "species"),
    [
        ("", []),
        ("000", []),
        ("11111", [5]),
        ("0011", [2]),
        ("101010", [1, 1, 1]),
        ("110100", [2, 1]),
        ("11011", [3, 1]),
        ("111001110000", [4, 2]),
    ],
)
def test_the_solitons_of_a_row(text, species):
    state = sg.State.from_spins([int(cell) for cell in text])
    assert (state.species.tolist(), state.length) == (species, max(len(text), 1))


def test_a_row_may_hold_the_largest_species():
    state = sg.State.from_spins(np.ones(20_000))
    assert (state.species.tolist(), state.auxiliary.tolist()) == ([20_000], [10_000])


@quick
@given(rows_of_cells, st.sampled_from([1, -1]))
@example([True] * 7, -1)
def test_a_row_comes_back_from_its_state_between_walls(cells, chirality):
    state, margin = sg.State.from_spins(cells, chirality), 70
    assert np.all(state.chirality == chirality)
    assert arrange(state.species, state.chirality, state.auxiliary)[2] is None
    edges = np.arange(-margin, len(cells) + margin + 1) - len(cells) / 2
    spins = np.diff(sg.magnetisation(box_ball(60), state, [0], edges)[0])
    assert_array_equal(spins + 0.5, np.pad(np.array(cells, dtype=float), margin))


def assert_follows_the_automaton(cells, steps):
    rows = [list(cells)]
    for _ in range(steps):
        rows.append(carrier_step(rows[-1]))
    width, model = len(rows[-1]) + 3, box_ball(len(cells) + 1)
    expected = [row + [False] * (width - len(row)) for row in rows]
    edges = np.arange(width + 1) - len(cells) / 2
    field = sg.magnetisation(model, sg.State.from_spins(cells), range(steps + 1), edges, "open")
    assert_array_equal(np.diff(field) + 0.5, expected)
    # Left-movers undo it.
    edges = np.arange(width + 1) - width / 2
    field = sg.magnetisation(model, sg.State.from_spins(expected[-1], -1), range(steps + 1), edges, "open")
    assert_array_equal(np.diff(field) + 0.5, expected[::-1])


@quick
@given(rows_of_cells)
def test_short_rows_follow_the_automaton_cell_for_cell(cells):
    assert_follows_the_automaton(cells, 8)


@pytest.mark.parametrize("density", [0, 0.05, 0.2, 0.4, 0.5, 0.6, 0.8, 0.95, 1])
def test_long_rows_follow_the_automaton_at_every_density(density):
    assert_follows_the_automaton(np.random.default_rng(1).random(601) < density, 20)
