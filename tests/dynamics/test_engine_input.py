import re

import numpy as np
import pytest

import solitongas as sg
from solitongas.dynamics.motion import Motion
from solitongas.dynamics.sampling import draw_domain_wall, draw_thermal, random_stream
from solitongas.dynamics.state import State
from solitongas.errors import InputError

MODEL = sg.Model(s_max=3)
PAIR = State([1, 2], [1, -1], [-2, 2], 20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: sg.to_interacting([0, np.nan], [1, 1]),
            "auxiliary[1] must be a number within ±1e+13, got nan",
        ),
        (lambda: sg.to_interacting([1e300], [1]), "got 1e+300"),
        (lambda: sg.to_interacting([0, 1], [1]), "2 for auxiliary, 1 for species"),
        (lambda: sg.to_interacting([0], [0]), "species[0] must be a whole number from 1 to 20000, got 0"),
        (lambda: sg.to_interacting([0], [1.5]), "got 1.5"),
        (lambda: sg.to_interacting([0], [np.nan]), "got nan"),
        (lambda: sg.to_interacting([0], [65537]), "got 65537"),
        (lambda: sg.to_interacting([0], [1], solver="newton"), "'merge' or 'lbfgs', got 'newton'"),
        (lambda: sg.to_auxiliary([np.inf], [1]), "x[0] must be a number within ±1e+13, got inf"),
        (lambda: sg.to_auxiliary([0], [1, 2]), "1 for x, 2 for species"),
        (lambda: sg.to_auxiliary(np.eye(3), [1]), "x must be a one-dimensional array"),
        (lambda: sg.to_auxiliary([[0], [1, 2]], [1]), "got [[0], [1, 2]]"),
        (lambda: sg.to_auxiliary(["left"], [1]), "got ['left']"),
        (lambda: State([1], [0], [0], 5), "chirality[0] must be 1 or -1, got 0"),
        (lambda: State([1], [1, 1], [0], 5), "2 for chirality"),
        (lambda: State([1], [1], [np.nan], 5), "auxiliary[0]"),
        (lambda: State([1], [1], [0], -5), "length must be above 0, got -5"),
        (lambda: State([1], [1], [0], 5, redraws=-1), "redraws must be at least 0, got -1"),
        (lambda: sg.sample(MODEL, 0, 1), "length must be above 0, got 0"),
        (lambda: sg.sample(MODEL, np.nan, 1), "length must be a finite number, got nan"),
        (lambda: sg.sample(MODEL, 1e12, 1), "length 1e+12 holds"),
        (lambda: sg.sample(MODEL, 10, -1), "seed must be at least 0, got -1"),
        (lambda: sg.sample(MODEL, 10, 1, 0.5), "realisation must be a whole number, got 0.5"),
        (lambda: sg.evolve(MODEL, PAIR, [0, np.nan]), "times[1] must be finite, got nan"),
        (lambda: sg.evolve(MODEL, PAIR, 5), "times must be a one-dimensional array of numbers, got 5"),
        (lambda: sg.evolve(MODEL, PAIR, [1e20]), "t = 1e+20"),
        (lambda: sg.evolve(MODEL, PAIR, [0], boundary="torus"), "'ring' or 'periodic', got 'torus'"),
        (lambda: sg.evolve(MODEL, PAIR, [0], solver=None), "got None"),
        (lambda: sg.evolve(PAIR, MODEL, [0]), "got State and Model"),
        (lambda: sg.evolve(sg.Model(s_max=1), PAIR, [0]), "at most s_max = 1, got 2"),
        (lambda: sg.evolve(MODEL, State([1], [1], [6], 10), [0]), "|auxiliary| = 6, but its walls are at ±5"),
        (lambda: sg.evolve(MODEL, State([3, 3], [1, 1], [0, 0], 5), [0]), "does not fit between walls"),
        (lambda: Motion(MODEL, PAIR).at(np.nan), "t must be a finite number, got nan"),
        (lambda: Motion(MODEL, PAIR).at("soon"), "got 'soon'"),
        (lambda: Motion(MODEL, PAIR).with_spins(np.inf), "t must be a finite number, got inf"),
        (lambda: Motion(MODEL, PAIR).magnetisation(0, [0, np.inf]), "points[1] must be finite, got inf"),
        (lambda: sg.magnetisation(MODEL, PAIR, [], [np.nan]), "points[0] must be finite, got nan"),
        (lambda: sg.magnetisation(MODEL, PAIR, [0], 3), "points must be a one-dimensional array"),
        (
            lambda: sg.Motion(sg.Model(1, 3, velocities=[1] * 3), State.from_spins([1] * 4)),
            "at most s_max = 3, got 4",
        ),
        (lambda: sg.SpinField([0, 5], [1], 2), "2 for peaks, 1 for heights"),
        (lambda: State.from_spins([0, 1, 2]), "cells[2] must be 0 or 1, got 2"),
        (lambda: State.from_spins([1, -1]), "cells[1] must be 0 or 1, got -1"),
        (lambda: State.from_spins([0.5, np.nan]), "cells[0] must be 0 or 1, got 0.5"),
        (lambda: State.from_spins("0110"), "cells must be a one-dimensional array of numbers, got '0110'"),
        (lambda: State.from_spins(np.eye(2)), "cells must be a one-dimensional array"),
        (lambda: State.from_spins([], chirality=0), "chirality must be 1 or -1, got 0"),
        (lambda: State.from_spins([1], chirality=[1]), "chirality must be a finite number, got [1]"),
        (lambda: draw_thermal(MODEL, 10, 7), "random must be a numpy Generator, got int"),
        (lambda: draw_domain_wall(MODEL, 0.6, 10, random_stream(1)), "filling_right must be at most 0.5"),
        (lambda: draw_domain_wall(MODEL, 0.1, -1, random_stream(1)), "length must be above 0, got -1"),
        (lambda: sg.theory.domain_wall(MODEL, 0), "filling_right must be above 0, got 0"),
        (lambda: sg.theory.domain_wall(MODEL, 0.1).charge([0, np.nan]), "ray must be a number, got nan"),
        (lambda: sg.theory.domain_wall(MODEL, 0.1).mean_charge([0, 0]), "each above the one before"),
    ],
)
def test_bad_input_gets_one_line_that_names_it(call, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        call()
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(("name", "value"), [("auxiliary", np.nan), ("species", -1), ("chirality", 0)])
def test_a_state_spoilt_after_it_was_built_is_refused(name, value):
    state = State([1, 2], [1, -1], [-2, 2], 20)
    getattr(state, name)[1] = value
    with pytest.raises(InputError, match=re.escape(f"{name}[1]")):
        Motion(MODEL, state, "open")


def test_an_open_boundary_takes_particles_outside_the_box():
    assert sg.evolve(MODEL, State([1], [1], [6], 10), [2], "open").positions.tolist() == [[8]]
