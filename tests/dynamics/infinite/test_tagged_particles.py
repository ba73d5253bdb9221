"""The particles and transfers of the infinite gas, against its listed state and against exact laws."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import solitongas as sg
from solitongas.dynamics.infinite import tagged

quick = settings(derandomize=True, deadline=None, max_examples=40, database=None)
models = st.builds(
    sg.Model,
    delta=st.sampled_from([1, 1.3, 8]),
    s_max=st.sampled_from([1, 2, 3, 7, 12]),
    filling=st.sampled_from([0.5, 0.5, 0.4]),
    right_movers=st.sampled_from([0.5, 0.5, 0, 0.8, 1]),
)
seeds = st.integers(0, 10**18)
times = st.lists(st.floats(-300, 300), min_size=1, max_size=3)


def require_same_as_listed(gas, times, species, chirality):
    followed = gas.trajectories([0, *times], species, chirality)
    state = gas.state(2.2 * np.abs(followed.positions).max() + 40_000)
    placed = sg.evolve(gas.model, state, [0, *times], boundary="open")
    same = [np.abs(placed.positions[0] - start).argmin() for start in followed.positions[0]]
    assert len(set(same)) == len(species)
    assert_array_equal([state.species[same], state.chirality[same]], [species, chirality])
    assert_allclose(followed.positions, placed.positions[:, same], atol=1e-6, rtol=0)
    assert_allclose(followed.displacements, placed.displacements[:, same], atol=1e-6, rtol=0)


@quick
@given(models, seeds, times, st.data())
def test_tagged_particles_move_as_the_listed_ones_do(model, seed, times, data):
    kinds = st.tuples(st.integers(1, model.s_max), st.sampled_from(list(sg.theory.chirality_shares(model))))
    species, chirality = zip(*data.draw(st.lists(kinds, min_size=1, max_size=12)), strict=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tagged, "_LEAST_SPACING", 10)  # or they would lie 1e7 away
        require_same_as_listed(sg.InfiniteGas(model, seed), times, species, chirality)


@pytest.mark.slow
@pytest.mark.parametrize("model", [sg.Model(s_max=60), sg.Model(delta=8, s_max=30, right_movers=0.7)])
def test_they_do_so_at_their_own_places_and_at_late_times(model):
    species = [1, 2, 9, 20, 30] * 2
    require_same_as_listed(sg.InfiniteGas(model, 3, 1), [3e4, 1e5], species, [1] * 5 + [-1] * 5)


@quick
@given(models, seeds, times, st.lists(st.floats(-500, 500), min_size=1, max_size=20))
def test_transfers_are_those_of_the_listed_particles(model, seed, times, points):
    gas = sg.InfiniteGas(model, seed)
    state = gas.state(40_000)
    is_left = sg.evolve(model, state, [0, *times], boundary="open").positions[:, None] < np.c_[points]
    charges = is_left @ ((state.species[:, None] == model.sizes) * model.sizes)
    assert_array_equal(gas.transfers(times, points), charges[1:] - charges[0])


def test_no_answer_depends_on_what_was_asked_before_or_beside_it():
    model, times, points = sg.Model(s_max=1500), [1e9, 0, 1e5], [3e6, -1e9, 3e6 + 40]
    species, signs = [700, 3, 700, 3, 1500, 700], [1, -1, 1, -1, 1, -1]
    moved = sg.InfiniteGas(model, 2).trajectories(times, species, signs).positions
    crossed, gas = sg.InfiniteGas(model, 2).transfers(times, points), sg.InfiniteGas(model, 2)
    for k in (2, 0, 1):
        gas.magnetisation([77], points)
        assert_array_equal(gas.trajectories([times[k]], [700, 700]).positions[0], moved[k, [0, 2]])
        assert_array_equal(gas.transfers([times[k]], points[2:])[0, 0], crossed[k, 2])
        assert gas.trajectories([times[k]], [3], -1).positions.item() == moved[k, 1]


def test_a_large_particle_is_a_peak_of_the_spins_at_a_late_time():
    gas = sg.InfiniteGas(sg.Model(s_max=5000), seed=1)
    for place in gas.trajectories([1e10], [1000, 1000, 30]).positions[0]:
        slopes = np.diff(gas.magnetisation([1e10], place + np.array([-0.25, 0, 0.25]))[0]) * 4
        assert_allclose(slopes, [0.5, -0.5], atol=0.02)


@pytest.mark.parametrize(("sign", "mean"), [(1, 2.4), (-1, 5.6)])
def test_a_single_species_makes_a_poisson_number_of_jumps(sign, mean):
    """It passes the opposite movers within 2t, of the auxiliary density (1/6)/(1 − 1/6) times their share."""
    gas = sg.InfiniteGas(sg.Model(s_max=1, right_movers=0.7), seed=1)
    jumps = sign * gas.trajectories([20], [1] * 20_000, sign).displacements[0] - 20
    found = np.bincount(jumps.astype(int).clip(max=9))

    def chance(mean):
        expected = np.diff(stats.poisson.cdf(np.arange(9), mean), prepend=0, append=1)
        return stats.chisquare(found, 20_000 * expected).pvalue

    assert chance(mean) > 0.001 > chance(1.04 * mean)


@pytest.mark.parametrize(
    ("keys", "arguments", "named"),
    [
        ({}, ([1], [11]), "species"),
        ({}, ([1], [0]), "species"),
        ({}, ([1], [1.5]), "species"),
        ({}, ([1], [1], 0), "chirality"),
        ({}, ([1], [1, 2], [1]), "chirality"),
        ({}, ([1e14], [1]), "times.* must be within"),
        ({}, ([np.nan], [1]), "times"),
        ({"right_movers": 1}, ([1], [2], -1), "species 2 .* left-movers: the gas has none"),
        ({"filling": 1e-4}, ([1], [10]), "species 10 .* the gas has none"),
        ({"s_max": 5000}, ([1], [5000] * 100), "the most within reach is"),
    ],
)
def test_bad_input_is_named(keys, arguments, named):
    with pytest.raises(sg.InputError, match=named):
        sg.InfiniteGas(sg.Model(**{"s_max": 10} | keys), 1).trajectories(*arguments)


def test_transfers_refuse_a_time_past_the_limit():
    with pytest.raises(sg.InputError, match=r"times.* must be within"):
        sg.InfiniteGas(sg.Model(s_max=10), 1).transfers([1e14], [0])


def test_nothing_asked_gives_empty_arrays():
    gas = sg.InfiniteGas(sg.Model(s_max=3), 1)
    assert gas.trajectories([1, 2], []).positions.shape == gas.transfers([1, 2], []).shape[:2] == (2, 0)
