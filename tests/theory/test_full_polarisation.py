"""A fully polarised wall is one particle of size L/2, whose bare speed the late law neglects."""

import numpy as np
import pytest

import solitongas as sg


@pytest.mark.parametrize("length", [300, 700])
def test_the_spin_that_crosses_comes_from_the_walls_own_speed(length):
    cells, time = np.arange(length) < length / 2, 40
    states = (sg.State.from_spins(cells, chirality) for chirality in (1, -1))
    crossed = [-np.diff(sg.magnetisation(sg.Model(), state, [0, time], [0])[:, 0]).item() for state in states]
    assert crossed == pytest.approx([4 * time / length**2, 0], abs=1e-12)
