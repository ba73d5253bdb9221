"""Gases with their own densities and rapidities, against collisions one by one and against exact laws."""

import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest
from dynamics.oracles import folded_snapshot, hard_rods, standard_scores
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import solitongas as sg

RODS = sg.Model(s_max=1, densities=[0.7], rapidities="maxwell")
THREE = {"s_max": 3, "densities": [0.1, 0.05, 0.03]}
quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)
gases = st.builds(
    lambda keys, law: sg.Model(**keys, rapidities=law),
    st.sampled_from(
        [THREE, {"s_max": 12}, {"s_max": 1, "densities": [0.9]}, {"s_max": 2, "densities": [0, 0.3]}]
    ),
    st.sampled_from(["maxwell", [0, 2, -0.5], [3], None]),
)


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("boundary", ["walls", "open"])
def test_rods_move_as_they_do_from_collision_to_collision(size, boundary):
    rod = 2 * size - 1
    model = sg.Model(
        s_max=size, densities=[0] * (size - 1) + [0.7 / rod], velocities=[1] * size, rapidities="maxwell"
    )
    state = sg.sample(model, 60 * rod, seed=2)
    paths = sg.evolve(model, state, [0, 50 * rod], boundary)
    wall = state.length / 2 if boundary == "walls" else np.inf
    x, gone = hard_rods(paths.positions[0], state.rapidity, rod, wall, 50 * rod)
    assert_allclose(paths.positions[1], x, atol=1e-8)
    assert_allclose(paths.displacements[1] * state.chirality, gone, atol=1e-8)


@quick
@given(
    gases, st.integers(0, 10**9), st.floats(-3000, 3000), st.sampled_from(["walls", "open"]), st.booleans()
)
def test_a_snapshot_is_that_of_a_plain_sort_in_any_order(model, seed, time, boundary, is_shuffled):
    state = sg.sample(model, 200, seed)
    if is_shuffled:
        order = np.random.default_rng(seed).permutation(len(state.species))
        state = sg.State.from_rapidities(
            state.species[order], state.rapidity[order], state.auxiliary[order], 200
        )
    assert_allclose(
        sg.Motion(model, state, boundary).at(time), folded_snapshot(model, state, time, boundary), atol=1e-7
    )


def test_particles_that_are_too_close_for_the_keys_of_the_sort_are_still_in_order():
    random = np.random.default_rng(0)
    auxiliary = np.append(random.uniform(0, 1, 300), 1e12)
    state = sg.State.from_rapidities(random.integers(1, 3, 301), random.normal(size=301), auxiliary, 10)
    found = sg.Motion(sg.Model(), state, "open").at(0.3)[0]
    assert_allclose(found[:-1], folded_snapshot(sg.Model(), state, 0.3, "open")[0][:-1], atol=1e-9)


def test_the_spins_and_the_papers_solver_follow():
    model = sg.Model(**THREE, rapidities="maxwell")
    state, x = sg.sample(model, 150, seed=1), np.linspace(-150, 150, 301)
    flown = sg.State(
        state.species, state.chirality, state.auxiliary + 30 * state.rapidity / state.species**2, 150
    )
    assert_allclose(
        sg.magnetisation(model, state, [30], x, "open"),
        sg.magnetisation(model, flown, [0], x, "open"),
        atol=1e-9,
    )
    few = sg.State.from_rapidities([1, 2, 3], [1.5, 0, -2], [-20, 0, 20], 100)
    exact, minimised = (sg.evolve(model, few, [100], solver=solver) for solver in ("merge", "lbfgs"))
    assert_allclose(minimised.displacements, exact.displacements, atol=0.05)


def test_a_tagged_rod_passes_and_is_passed_by_poisson_numbers():
    """So δx − λt has Skellam's law. Its cumulative chances, spread over each step, are uniform."""
    random, time, counts, rapidity = np.random.default_rng(0), 3.0, [], []
    for index in range(20):
        state = sg.sample(RODS, 200_000, 1, index)
        # By their numbers, and too far apart to meet the same rods.
        chosen = np.argsort(state.auxiliary)[1000:-1000:150]
        rapidity += [state.rapidity[chosen]]
        counts += [sg.evolve(RODS, state, [time], "open").displacements[0, chosen] - rapidity[-1] * time]
    counts, rapidity = np.concatenate(counts), np.concatenate(rapidity)
    counts, rapidity = counts * np.sign(rapidity), np.abs(rapidity)  # or a wrong mean would cancel
    assert_allclose(counts, np.rint(counts), atol=1e-8)

    def chance(n):
        passed = n * time * (stats.norm.pdf(rapidity) + rapidity * stats.norm.cdf(rapidity))
        law, found = stats.skellam(passed, passed - n * time * rapidity), np.rint(counts)
        return stats.kstest(law.cdf(found - 1) + random.random(len(found)) * law.pmf(found), "uniform").pvalue

    assert chance(0.7 / 0.3) > 0.001 > chance(1.05 * 0.7 / 0.3)


@pytest.mark.parametrize(
    "keys", [THREE, {"s_max": 1, "densities": [0.97]}, {"s_max": 300, "densities": [0] * 299 + [1e-3]}]
)
def test_a_sample_has_the_given_densities_up_to_its_ends(keys):
    model, length = sg.Model(**keys, rapidities=[-2, 0, 0, 1]), 100 * keys["s_max"] ** 2
    states = [sg.sample(model, length, 1, index) for index in range(200)]
    ends = [np.abs(sg.Motion(model, state).initial_positions) > 0.45 * length for state in states]
    charges = [state.species[end].sum() / (0.1 * length) for state, end in zip(states, ends, strict=True)]
    assert abs(standard_scores(charges, model.filling)) < 4
    assert abs(standard_scores([np.mean(state.rapidity == 0) for state in states], 0.5)) < 4


@pytest.mark.parametrize(
    "densities", [[1 / 3], [0.1, 0.05, 0.03], [0, 0, 0, 0.11], [0.2, 0, 0.05, 0, 0, 0.015], [0.1, 0, 0]]
)
def test_the_infinite_gas_takes_them_up_to_half_filled_levels(densities):
    model, x = sg.Model(s_max=len(densities), densities=densities), np.linspace(-3000, 3000, 500)
    gas = sg.InfiniteGas(model, 1)
    placed = sg.magnetisation(model, gas.state(400_000), [0, 2000], np.append(x, 0), "open")
    assert_allclose(gas.magnetisation([0, 2000], x), placed[:, :-1] - placed[0, -1], atol=1e-7)
    at_origin = [
        np.diff(sg.InfiniteGas(model, seed).magnetisation([0], [0, 3])[0]) / 3 for seed in range(400)
    ]
    assert abs(standard_scores(at_origin, model.filling - 0.5)) < 4


def test_a_model_keeps_what_it_was_given_through_copies():
    assert replace(RODS, delta=2).densities.tolist() == [0.7] == [RODS.filling]
    assert replace(RODS, densities=[0.2]).filling == 0.2
    assert replace(sg.Model(s_max=5), filling=0.2) == sg.Model(s_max=5, filling=0.2)
    assert pickle.loads(pickle.dumps(RODS)) == sg.Model(**asdict(RODS)) == RODS
    assert "densities=(0.7,), rapidities='maxwell'" in repr(RODS) and "densities" not in repr(sg.Model())
    assert eval(repr(RODS), {"Model": sg.Model}) == RODS
    assert (
        not sg.Model(s_max=1, densities=[0.5]).is_papers_gas
        and not sg.Model(rapidities=[-1, 1]).is_papers_gas
    )


def test_the_rapidity_follows_a_state_that_is_turned_round():
    state = sg.State.from_rapidities([1, 1, 2], [0.3, 0, -1.2], [-5, 0, 5], 100)
    assert_array_equal(replace(state, chirality=-state.chirality).rapidity, [-0.3, 0, 1.2])
    assert_array_equal(sg.State([1, 2], [1, -1], [0, 5], 100).rapidity, [1.0, -1.0])
    assert sg.evolve(RODS, sg.State([], [], [], 10, moduli=[]), [1]).positions.shape == (1, 0)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: sg.Model(s_max=2, densities=[0.1, -0.1]), r"densities\[1\] must be at least 0"),
        (lambda: sg.Model(s_max=2, densities=[0.1, 0.2]), "densities must have a charge .* below 0.5"),
        (lambda: sg.Model(s_max=2, densities=[0.7, 0]), "densities .* only the species s_max alone"),
        (lambda: sg.Model(s_max=2, densities=[0, 0.34]), "densities must be below 0.333333"),
        (lambda: sg.Model(s_max=1, densities=[0]), "densities must hold a value above 0"),
        (lambda: sg.Model(densities=[0.1]), "densities must list one density for each of the 2000"),
        (lambda: sg.Model(s_max=1, densities=0.1), "densities must be a flat list"),
        (lambda: sg.Model(s_max=1, densities=[0.1], filling=0.3), "densities take the place of filling"),
        (lambda: replace(RODS, filling=0.3), "densities take the place of filling"),
        (lambda: sg.Model(rapidities="gauss"), "rapidities must be 'maxwell' or a flat list"),
        (lambda: sg.Model(rapidities=[]), "rapidities must hold a value other than 0"),
        (lambda: sg.Model(rapidities=[1, np.nan]), r"rapidities\[1\] must be a finite number"),
        (lambda: sg.Model(rapidities=[1], right_movers=1), "rapidities take the place of right_movers"),
        (lambda: sg.InfiniteGas(sg.Model(rapidities="maxwell"), 1), "rapidities cannot be given for the inf"),
        (
            lambda: sg.InfiniteGas(sg.Model(s_max=1, densities=[0.45]), 1),
            "densities are too high for the inf",
        ),
        (lambda: sg.theory.domain_wall(sg.Model(**THREE), 0.1), "densities .* needs a filling"),
        (lambda: sg.theory.spin_wall(sg.Model(**THREE), 0.1), "densities .* needs a filling"),
        (lambda: sg.theory.displacement_cdf(RODS, 1, 1, [0]), "rapidities cannot be given"),
        (lambda: sg.magnetisation(RODS, sg.sample(RODS, 50, 1), [1], [0]), "densities .* have no spins"),
        (lambda: sg.State.from_rapidities([1], [np.inf], [0], 10), r"rapidities\[0\] must be finite"),
        (lambda: sg.State.from_rapidities([1], [1, 2], [0], 10), "2 for rapidities"),
        (lambda: sg.evolve(RODS, sg.State.from_rapidities([1], [1e9], [0], 10), [1e9]), "further than"),
    ],
)
def test_bad_input_gets_one_line_that_names_it(call, named):
    with pytest.raises(sg.InputError, match=named) as caught:
        call()
    assert "\n" not in str(caught.value)
