"""A state from spins remembers that it was given no directions, so that an ensemble can draw them."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng
from numpy.testing import assert_allclose, assert_array_equal

import solitongas as sg

CELLS = default_rng(1).random(8000) < 0.4


def particles(state):
    return state.species, state.rapidity, state.auxiliary


def spins(state):
    edges = np.arange(len(CELLS) + 1) - len(CELLS) / 2
    return np.diff(sg.magnetisation(sg.Model(), state, [0], edges)[0])


@pytest.mark.parametrize(
    "copied",
    [
        copy.copy,
        copy.deepcopy,
        lambda state: pickle.loads(pickle.dumps(state)),
        lambda state: replace(state, length=9000),
    ],
)
@pytest.mark.parametrize(("right_movers", "chirality"), [(0.5, lambda: default_rng(2)), (1, lambda: 1)])
def test_drawn_directions_are_those_that_could_have_been_given(copied, right_movers, chirality):
    state = copied(sg.State.from_spins(CELLS))
    drawn = state._with_directions(default_rng(2), right_movers)
    assert_array_equal(particles(drawn), particles(sg.State.from_spins(CELLS, chirality())))
    assert drawn.length == state.length
    assert np.all(state.chirality == 1)
    assert drawn._with_directions(default_rng(3), 0.5) is drawn


def test_directions_follow_right_movers_and_leave_the_spins():
    state = sg.State.from_spins(CELLS)._with_directions(default_rng(2), 0.2)
    assert np.mean(state.chirality == 1) == pytest.approx(0.2, abs=4 * np.sqrt(0.16 / len(state.species)))
    assert_allclose(spins(state), CELLS - 0.5, atol=1e-9)


def test_rapidities_follow_the_model_and_leave_the_spins():
    state = sg.State.from_spins(CELLS)._with_rapidities(default_rng(2), sg.Model(rapidities=[-3, 0.5]))
    assert set(state.rapidity) == {-3, 0.5}
    assert_allclose(spins(state), CELLS - 0.5, atol=1e-9)


def test_directions_that_were_given_stay():
    plain, written = sg.State.from_spins(CELLS), sg.State.from_spins(CELLS)
    written.chirality[::2] = -1
    ones = np.ones_like(plain.chirality)
    given = [sg.State.from_spins(CELLS, 1), replace(plain, chirality=ones), replace(plain, moduli=2.0 * ones)]
    for state in *given, written, sg.sample(sg.Model(right_movers=1), 100, seed=1):
        assert state._with_directions(default_rng(2), 0.5) is state
        assert state._with_rapidities(default_rng(2), sg.Model(rapidities="maxwell")) is state
