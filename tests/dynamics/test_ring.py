"""The gas on a ring, against the map with laps, a row of copies, colliding rods and the automaton."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from dynamics.oracles import (
    flipping_rods,
    lap_matrix,
    lapped_auxiliary,
    scattering_lengths,
    standard_scores,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import solitongas as sg

GAS = sg.Model(s_max=6)
SEEDED = settings(max_examples=150, derandomize=True, deadline=None)
SEEDS = st.integers(0, 2**32)


def unwrapped(model, state, t):
    """x(t) with all its laps. Those of x(0) follow from the map."""
    motion = sg.Motion(model, state, "ring")
    missing = state.auxiliary - lapped_auxiliary(motion.initial_positions, state.species, state.length)
    laps = np.linalg.solve(lap_matrix(state.species, state.length), missing)
    np.testing.assert_allclose(laps, np.rint(laps), atol=1e-6)
    return motion.initial_positions + np.rint(laps) * state.length + motion.at(t)[1]


def random_state(seed):
    """From nearly empty to nearly full, within one lap or over many, and with the speeds ±1 or any."""
    random = np.random.default_rng(seed)
    species = random.integers(1, random.integers(2, 8), random.integers(1, 40))
    length = 2 * species.sum() + random.choice([0.7, 5, 200]) * random.uniform(0.5, 1)
    shares = random.uniform(-0.5, 0.5, len(species)) * random.choice([0.05, 1, 1, 9])
    rapidities = random.choice([-1, 1], len(species)) if seed % 3 else random.normal(size=len(species))
    return sg.State.from_rapidities(species, rapidities, lap_matrix(species, length) @ shares, length)


def free_flight(model, state, t):
    return state.auxiliary + state.rapidity * model.bare_speeds[state.species - 1] * t


@pytest.mark.parametrize(
    ("length", "species", "auxiliary", "expected"),
    [
        (10, [1, 2], [0, 3], [-1, 4]),
        (10, [1, 2], [12, 3], [15, 0]),
        (20, [2, 1, 3, 1], [-3, 20.5, 0.5, -9.25], [-7, 29, 0.5, -13.75]),
    ],
)
@pytest.mark.parametrize("name", ["ring", "periodic"])
def test_small_examples(length, species, auxiliary, expected, name):
    state = sg.State(species, [1] * len(species), auxiliary, length)
    assert unwrapped(GAS, state, 0).tolist() == expected
    wrapped = (np.array(expected) + length / 2) % length - length / 2
    assert sg.evolve(GAS, state, [0], name).positions[0].tolist() == wrapped.tolist()


@SEEDED
@given(SEEDS, st.floats(-3000, 3000))
def test_positions_solve_the_map_with_laps(seed, t):
    state = random_state(seed)
    x, wrapped = unwrapped(GAS, state, t), sg.Motion(GAS, state, "ring").at(t)[0]
    found = lapped_auxiliary(x, state.species, state.length)
    np.testing.assert_allclose(found, free_flight(GAS, state, t), atol=1e-7)
    assert np.all(np.abs(wrapped) <= state.length / 2)
    laps = (x - wrapped) / state.length
    np.testing.assert_allclose(laps, np.rint(laps), atol=1e-8)


@SEEDED
@given(SEEDS, st.floats(0, 6))
def test_positions_and_spins_are_those_in_the_middle_of_a_row_of_copies(seed, t):
    state = random_state(seed)
    count, auxiliary = len(state.species), free_flight(GAS, state, t)
    periods = state.length - scattering_lengths(state.species).sum(axis=1)
    each_side = 30 + int(np.abs(auxiliary).max() / (state.length - 2 * state.species.sum())) * 3
    copies = np.arange(-each_side, each_side + 1)
    row = np.ravel(auxiliary + copies[:, None] * periods)
    row = sg.State(np.tile(state.species, len(copies)), np.ones(len(row)), row, 1)
    x, _, spins = sg.Motion(GAS, row, "open").with_spins(0)
    np.testing.assert_allclose(unwrapped(GAS, state, t), x[each_side * count :][:count], atol=1e-7)

    points, motion = np.linspace(-1.7, 1.7, 301) * state.length, sg.Motion(GAS, state, "ring")
    np.testing.assert_allclose(motion.magnetisation(t, points), spins.magnetisation(points), atol=1e-7)
    positions, _, own = motion.with_spins(t)
    assert own.peaks.tolist() == sorted(positions) == sorted(motion.at(t)[0])
    assert np.array_equal(pickle.loads(pickle.dumps(own)).magnetisation(points), own.magnetisation(points))


def test_a_large_thermal_state_in_step_is_that_of_the_sorting_solver():
    state = sg.sample(sg.Model(), 40_000, seed=2, boundary="ring")
    in_step = sg.Motion(sg.Model(), state, "ring")
    sorting = sg.Motion(sg.Model(), replace(state, moduli=np.ones(len(state.species))), "ring")
    assert type(in_step._flight).__name__ == "RoundInStep" != type(sorting._flight).__name__
    points = np.arange(-20_000.0, 20_000.0)
    for t in (0, 33.3, 1e5 / 3):
        np.testing.assert_allclose(in_step.at(t), sorting.at(t), atol=1e-6)
        np.testing.assert_allclose(
            in_step.magnetisation(t, points), sorting.magnetisation(t, points), atol=1e-6
        )


@pytest.mark.parametrize("density", [0.2, 0.49, 0.9])
@pytest.mark.parametrize("rapidities", [None, "maxwell"])
def test_rods_against_their_collisions(density, rapidities):
    model = sg.Model(s_max=1, densities=[density], rapidities=rapidities)
    state, times = sg.sample(model, 25, seed=3, boundary="ring"), [0, 2.2, 45.1]
    paths = sg.evolve(model, state, times, "ring")
    x, _ = flipping_rods(paths.positions[0], state.rapidity, 25, 0, times, None, is_ring=True)
    assert np.abs(paths.displacements).max() > 25
    np.testing.assert_allclose(paths.displacements, x - x[0], atol=1e-7)


def test_velocities_over_many_laps():
    species, bare = np.array([1, 1, 1, 2, 2, 3]), [1, -1, 1, 1 / 4, -1 / 4, 1 / 9]
    state = sg.State(species, np.sign(bare), [0.3, 4.1, -6.2, 2.9, -1.4, 0.8], 26)
    expected = [1.479925, -1.578898, 1.479925, 0.439683, -0.860317, 0.150794]
    assert sg.evolve(GAS, state, [1e10], "ring").displacements[0] / 1e10 == pytest.approx(expected, abs=1e-6)
    assert 26 * np.linalg.solve(lap_matrix(species, 26), bare) == pytest.approx(expected, abs=1e-6)


def automaton(cells, steps, capacity=np.inf):
    """The rows of the periodic box-ball system, and the balls carried into its first box in each step."""
    rows, carried = [list(cells)], [0]
    for _ in range(steps):
        load = 0
        for _ in range(2):  # The first lap finds the load with which the carrier comes round.
            first, after = load, []
            for ball in rows[-1]:
                after.append(load >= capacity if ball else load > 0)
                load += ball - after[-1]
        rows, carried = [*rows, after], [*carried, first]
    return np.array(rows, dtype=int), np.cumsum(carried)


def assert_is_the_automaton(cells, steps, capacity=np.inf):
    model = sg.Model(s_max=len(cells), velocities=np.minimum(np.arange(len(cells)) + 1, capacity))
    edges, (rows, carried) = np.arange(len(cells) + 1) - len(cells) / 2, automaton(cells, steps, capacity)
    for state in (sg.State.from_spins(cells), sg.State.from_spins(cells, boundary="ring")):
        left_of = sg.magnetisation(model, state, np.arange(steps + 1), edges, "ring")
        assert np.array_equal(np.diff(left_of) + 0.5, rows)
        assert np.array_equal(left_of[0, 0] - left_of[:, 0], carried)


@pytest.mark.parametrize("capacity", [np.inf, 3])
def test_the_periodic_automaton_for_thousands_of_steps(capacity):
    cells = (np.random.default_rng(5).random(200) < 0.42).astype(int).tolist()
    assert_is_the_automaton([1, 1, *cells[2:-2], 1, 1], 3000, capacity)


@SEEDED
@given(st.lists(st.integers(0, 1), min_size=1, max_size=40).filter(lambda cells: 2 * sum(cells) < len(cells)))
def test_any_row_of_boxes(cells):
    assert_is_the_automaton(cells, 25)


def test_spins_that_join_across_the_seam_keep_their_directions():
    cells = [1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1, 1]
    line = sg.State.from_spins(cells)
    directed = replace(line, chirality=np.where(sg.Motion(GAS, line).initial_positions == 0, -1, 1))
    ring = directed._on_ring()
    assert (line.species.tolist(), ring.species.tolist(), ring.chirality.tolist()) == (
        [2, 1, 1],
        [3, 1],
        [1, -1],
    )
    with pytest.raises(sg.InputError, match=r"other particles on a ring.*from_spins the same boundary"):
        sg.evolve(GAS, line, [1], "ring")
    apart = sg.State.from_spins([0, 0, 0, 1, 0, 0, 0, 1, 1])
    assert sg.evolve(GAS, apart, [0], "ring").positions.tolist() == [[-4.5, -0.5]]


def test_a_thermal_state_is_uniform_and_stationary_unlike_one_that_is_uniform_in_each_period():
    model, length = sg.Model(s_max=3, densities=[0.15, 0.06, 0.03], right_movers=0.8), 40

    states, random = [sg.sample(model, length, 4, k, "ring") for k in range(1500)], np.random.default_rng(1)

    def in_own_periods(state):
        periods = length - scattering_lengths(state.species).sum(axis=1)
        return replace(state, auxiliary=periods * random.uniform(-0.5, 0.5, len(periods)))

    def wave_and_change(state):
        wave = (
            np.exp(2j * np.pi * sg.evolve(model, state, [0, 37.7], "ring").positions / length) @ state.species
        )
        return wave[0].real, np.diff(abs(wave) ** 2)[0]

    assert np.abs(standard_scores([*map(wave_and_change, states)], 0)).max() < 3
    assert np.abs(standard_scores([*map(wave_and_change, map(in_own_periods, states))], 0)).max() > 3


def test_an_empty_ring():
    state = sg.State([], [], [], 10)
    assert sg.magnetisation(GAS, state, [3], [-20, 0, 20], "ring").tolist() == [[10, 0, -10]]
    assert sg.magnetisation(replace(GAS, flip_rate=1), state, [3], [4], "ring", seed=1).tolist() == [[-2]]
    assert len(sg.sample(GAS, 0.01, seed=1, boundary="ring").species) == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sg.Motion(GAS, sg.State([1, 2], [1, 1], [0, 0], 6), "ring"), "length 6: .* above 6$"),
        (lambda: sg.Motion(GAS, sg.State([2, 2], [1, 1], [0, 0], 5.5), "ring"), "length 5.5: .* above 6$"),
        (
            lambda: sg.magnetisation(GAS, sg.State([2, 2], [1, 1], [0, 0], 7), [0], [0], "ring"),
            "spins.* above 8$",
        ),
        (lambda: sg.State.from_spins([1, 1, 0, 1], boundary="ring"), "length 4: .* above 6$"),
        (lambda: sg.Motion(GAS, sg.State.from_spins([0, 1, 1]), "ring"), "length 3: .* above 4$"),
        (lambda: sg.Motion(GAS, sg.State([1], [1], [0], 5), "ring", "lbfgs"), "solver must be 'merge'"),
        (lambda: sg.evolve(GAS, sg.State([1], [1], [0], 1 + 1e-9), [1e6], "ring"), "further than"),
        (lambda: sg.sample(GAS, 10, 1, boundary="torus"), "boundary must be 'walls' or 'open' or 'ring'"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(sg.InputError, match=words):
        call()
