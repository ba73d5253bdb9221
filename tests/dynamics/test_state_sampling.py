import tracemalloc

import numpy as np
import pytest
from dynamics.oracles import pairwise_auxiliary, pairwise_boxes, standard_scores
from numpy.testing import assert_allclose, assert_array_equal

import solitongas as sg
from solitongas import theory
from solitongas.dynamics import sampling
from solitongas.dynamics.sampling import draw_domain_wall, draw_thermal, random_stream
from solitongas.dynamics.solver.levels import arrange
from solitongas.errors import InputError


def densities(s_max, filling=0.5):
    s, z = np.arange(1.0, s_max + 1), filling / (1 - filling)
    if filling == 0.5:
        return 1 / (s * (s + 1) * (s + 2))
    return (
        z**s * (1 - z) ** 3 * (1 + z ** (s + 1)) / (1 + z) / np.prod([1 - z ** (s + k) for k in range(3)], 0)
    )


def density_scores(model, length, band_edges, realisations):
    """By band of species, in the outer tenth on each side and in the rest."""
    cells = length * np.array([-0.5, -0.4, 0.4, 0.5])
    counts = []
    for realisation in range(realisations):
        state = sg.sample(model, length, 1, realisation)
        x = sg.to_interacting(state.auxiliary, state.species)
        counts.append(np.histogram2d(state.species, x, [np.array(band_edges) - 0.5, cells])[0])
    below = np.cumsum([0, *densities(model.s_max, model.filling)])
    return standard_scores(counts, np.outer(np.diff(below[np.array(band_edges) - 1]), np.diff(cells)))


@pytest.mark.parametrize(
    ("model", "length", "band_edges", "realisations"),
    [
        (sg.Model(), 16000, [1, 2, 3, 4, 10, 30, 100, 2001], 1000),
        (sg.Model(), 30, [1, 2, 3, 6, 2001], 2000),
        (sg.Model(s_max=1), 20, [1, 2], 1500),
        (sg.Model(s_max=3), 200, [1, 2, 3, 4], 500),
        (sg.Model(s_max=40, filling=0.3), 4000, [1, 2, 3, 5, 41], 300),
        (sg.Model(s_max=10, filling=0.01), 40000, [1, 2, 11], 300),
    ],
)
def test_densities_hold_right_up_to_the_walls(model, length, band_edges, realisations):
    assert np.abs(density_scores(model, length, band_edges, realisations)).max() < 4


@pytest.mark.parametrize(
    ("owner", "name", "wrong"),
    [
        (theory, "auxiliary_density", lambda model: model.densities),
        (sampling, "auxiliary_spans", lambda model, length: length * theory.free_length(model)),
    ],
)
def test_the_density_check_rejects_bare_densities_and_a_missing_margin(monkeypatch, owner, name, wrong):
    monkeypatch.setattr(owner, name, wrong)
    monkeypatch.setattr(sampling, "_means_and_spans", sampling._means_and_spans.__wrapped__)  # no cache
    assert np.abs(density_scores(sg.Model(s_max=3), 200, [1, 2, 3, 4], 500)).max() > 6


@pytest.mark.parametrize("share", [0.2, 0.5])
def test_each_species_has_the_share_of_right_movers(share):
    state = sg.sample(sg.Model(right_movers=share), 4e5, seed=1)
    for size in (1, 2, 5):
        moves_right = state.chirality[state.species == size] == 1
        assert abs(standard_scores(moves_right, share)) < 4 < abs(standard_scores(moves_right, share + 0.1))


@pytest.mark.parametrize(("share", "chirality"), [(0, -1), (1, 1)])
def test_one_chirality_only(share, chirality):
    assert set(sg.sample(sg.Model(right_movers=share), 500, seed=1).chirality) == {chirality}


def test_the_stream_is_set_by_seed_and_realisation_alone():
    state = sg.sample(sg.Model(s_max=50), 2000, 7, 3)
    for model in (sg.Model(8, 50), sg.Model(s_max=50, velocities=range(50))):
        again = sg.sample(model, 2000, seed=7, realisation=3)
        for name in ("species", "chirality", "auxiliary"):
            assert_array_equal(getattr(again, name), getattr(state, name))
    for seed, realisation in [(7, 4), (8, 3), (3, 7), (8, 2), (2**70, 3)]:
        other = sg.sample(sg.Model(s_max=50), 2000, seed, realisation)
        assert not np.intersect1d(other.auxiliary, state.auxiliary).size


def test_species_are_contiguous_and_need_no_sort():
    state = sg.sample(sg.Model(), 16000, seed=1)
    assert np.all(np.diff(state.species) <= 0)
    assert arrange(state.species, state.chirality, state.auxiliary)[2] is None


def test_cutting_to_the_box_moves_no_particle():
    sizes, counts = np.array([4, 2, 1]), np.array([10, 30, 60])
    random, species = np.random.default_rng(2), np.repeat(sizes, counts)
    auxiliary = np.concatenate([np.sort(random.uniform(-150, 250, count)) for count in counts])
    x = sg.to_interacting(auxiliary, species)
    sizes, counts, auxiliary = sampling._cut_to_box(sizes, counts, auxiliary, 300)
    assert_allclose(sg.to_interacting(auxiliary, np.repeat(sizes, counts)), x[np.abs(x) < 150], atol=1e-12)


def test_states_that_a_wall_would_move_are_redrawn_a_bounded_number_of_times(monkeypatch):
    model = sg.Model(s_max=20)
    states = [sg.sample(model, 60, 1, realisation) for realisation in range(5000)]
    assert all(np.all(np.abs(s.auxiliary) < pairwise_boxes(s.species, 60) / 2) for s in states)
    redrawn = [realisation for realisation, state in enumerate(states) if state.redraws]
    assert 0 < len(redrawn) < 25
    monkeypatch.setattr(sampling, "MOST_REDRAWS", 0)
    with pytest.raises(InputError, match="fits between the walls at length 60"):
        sg.sample(model, 60, 1, redrawn[0])


@pytest.mark.parametrize(("model", "length"), [(sg.Model(), 1e-9), (sg.Model(filling=1e-12), 100)])
def test_empty_states(model, length):
    state = sg.sample(model, length, seed=1)
    assert (state.species.size, state.species.dtype, state.chirality.dtype) == (0, np.int64, np.int64)


def test_a_sample_is_a_thermal_draw_from_its_stream():
    model, seeds = sg.Model(s_max=50), np.random.SeedSequence(7, spawn_key=(3,))
    for random in (random_stream(7, 3), np.random.default_rng(seeds)):
        assert_array_equal(draw_thermal(model, 500, random).auxiliary, sg.sample(model, 500, 7, 3).auxiliary)


def test_a_domain_wall_is_the_forward_map_of_two_thermal_halves():
    model, redrawn = sg.Model(s_max=20, right_movers=0.7), 0
    for realisation in range(300):
        state = draw_domain_wall(model, 0.4, 40, random_stream(1, realisation))
        assert arrange(state.species, state.chirality, state.auxiliary)[2] is None
        assert np.all(np.abs(state.auxiliary) < pairwise_boxes(state.species, 40) / 2)
        redrawn += state.redraws
        if not state.redraws:
            random = random_stream(1, realisation)
            x, species = [], []
            for filling, centre in [(0.5, -10), (0.4, 10)]:
                sizes, counts, auxiliary = sampling._draw_box(sg.Model(1, 20, filling), 20, random)
                species += np.repeat(sizes, counts).tolist()
                x += (sg.to_interacting(auxiliary, np.repeat(sizes, counts)) + centre).tolist()
            expected = sorted(zip(species, pairwise_auxiliary(x, species), strict=True))
            assert_allclose(sorted(zip(state.species, state.auxiliary, strict=True)), expected, atol=1e-12)
    assert 0 < redrawn < 30


def test_each_side_of_a_domain_wall_has_its_densities_and_the_share_of_right_movers():
    model, counts = sg.Model(s_max=3, filling=0.4, right_movers=0.8), []
    for realisation in range(1000):
        state = draw_domain_wall(model, 0.1, 4000, random_stream(1, realisation))
        x = sg.to_interacting(state.auxiliary, state.species)
        edges = [[0.5, 1.5, 2.5, 3.5], [-2000, 0, 2000], [-2, 0, 2]]
        counts.append(np.histogramdd([state.species, x, state.chirality], edges)[0])
    expected = 2000 * np.multiply.outer(np.c_[densities(3, 0.4), densities(3, 0.1)], [0.2, 0.8])
    assert np.abs(standard_scores(counts, expected)).max() < 4
    assert np.abs(standard_scores(counts, 1.03 * expected)).max() > 4


def test_a_side_of_a_domain_wall_may_be_empty():
    state = draw_domain_wall(sg.Model(s_max=5), 1e-12, 400, random_stream(1))
    assert sg.to_interacting(state.auxiliary, state.species).max() < 0
    assert not draw_domain_wall(sg.Model(filling=1e-12), 1e-12, 400, random_stream(1)).species.size


def test_a_long_sample_takes_little_memory():
    sg.sample(sg.Model(), 100, seed=1)
    tracemalloc.start()
    state = sg.sample(sg.Model(), 2e6, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * len(state.species)


@pytest.mark.parametrize(("size", "packing"), [(1, 0.999999), (1, 0.995), (40, 0.9999)])
def test_packed_rods_fill_the_box_in_little_memory(size, packing):
    rod = 2 * size - 1
    model = sg.Model(s_max=size, densities=[0] * (size - 1) + [packing / rod])
    assert sampling._means_and_spans(model, 1000 * rod)[0].sum() < 2e5  # before they are drawn
    states = [sg.sample(model, 1000 * rod, 1, index) for index in range(10)]
    counts = np.array([len(state.species) for state in states])
    assert np.all(np.abs(counts - 1000 * packing) <= 2)
