import numpy as np
import pytest

import solitongas as sg
from solitongas.sources.sample import Open
from solitongas.theory import reach


def test_largest_species():
    assert reach.largest_species(sg.Model()) == 2000
    assert reach.largest_species(sg.Model(filling=1e-4)) == 3  # ρ_s is close to filling^s
    assert reach.largest_species(sg.Model(filling=1e-30)) == 1


def test_fastest_mode():
    assert reach.fastest_mode(sg.Model())[:2] == (pytest.approx(1.499999, abs=1e-6), 1)
    assert reach.fastest_mode(sg.Model(s_max=3, velocities=[0, 5, 1], right_movers=0))[1:] == (2, -1)


def test_species_too_rare_to_occur_do_not_set_the_margin():
    model = sg.Model(s_max=50, filling=1e-4, velocities=range(1, 51), right_movers=1)
    assert reach.fastest_mode(model) == (pytest.approx(3, rel=1e-2), 3, 1)


def test_hard_rod_margin_and_window():
    rods, margin = sg.Model(s_max=1), 1.2 * 500 + 8 * (500 / 5) ** 0.5 + 2
    assert reach.fastest_front(rods).reach(500) == pytest.approx(margin)
    assert Open(rods, 2000, 500).window == pytest.approx(2000 - 2 * margin)


@pytest.mark.parametrize(
    "model",
    [
        sg.Model(s_max=20),
        sg.Model(8, s_max=20, right_movers=0.9),
        sg.Model(s_max=10, filling=0.3, velocities=range(1, 11), right_movers=1),
    ],
)
def test_the_window_does_not_feel_what_lies_outside_the_sample(model):
    t = 1000
    length = 3 * reach.fastest_front(model).reach(t)
    whole = sg.sample(model, 3 * length, seed=1)
    start, end = sg.evolve(model, whole, [0, t], boundary="open").positions
    kept = np.abs(start) < length / 2
    species = whole.species[kept]
    piece = sg.State(species, whole.chirality[kept], sg.to_auxiliary(start[kept], species), length)
    differs = np.abs(sg.evolve(model, piece, [t], boundary="open").positions[0] - end[kept]) > 1e-6

    half = Open(model, length, t).window / 2
    assert not differs[np.abs(end[kept]) < half].any()
    assert differs[np.abs(end[kept]) < 2 * half].any()  # half the margin would not do
