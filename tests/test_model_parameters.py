import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitongas.errors import InputError
from solitongas.model import Model, require_whole


def test_the_papers_densities_and_speeds():
    model = Model(delta=1.25, s_max=3)  # exp(η) = 2
    np.testing.assert_allclose(model.densities, [1 / 6, 1 / 24, 1 / 60], rtol=1e-15)
    np.testing.assert_allclose(model.bare_speeds, [1, 1 / 8, 1 / 36], rtol=1e-15)
    np.testing.assert_allclose(Model(s_max=3).bare_speeds, [1, 1 / 4, 1 / 9], rtol=1e-15)


def test_the_papers_box_holds_4000_particles():
    assert 16000 * Model().densities.sum() == pytest.approx(4000, abs=0.01)


@pytest.mark.parametrize("filling", [1e-6, 0.1, 0.3, 0.499, 0.5 - 1e-12])
def test_densities_against_exact_fractions(filling):
    z = Fraction(filling) / (1 - Fraction(filling))
    expected = [
        z**s * (1 - z) ** 3 * (1 + z ** (s + 1)) / (1 + z) / math.prod(1 - z ** (s + k) for k in range(3))
        for s in range(1, 16)
    ]
    densities = Model(s_max=15, filling=filling).densities
    np.testing.assert_allclose(densities, np.array(expected, dtype=float), rtol=1e-13)


@settings(derandomize=True, deadline=None, max_examples=50, database=None)
@given(filling=st.floats(1e-100, 0.495))
def test_the_charge_per_length_is_the_filling(filling):
    model = Model(filling=filling)
    assert model.sizes @ model.densities == pytest.approx(filling, rel=1e-12, abs=0)


def test_densities_are_continuous_at_half_filling():
    nearly = Model(filling=math.nextafter(0.5, 0))
    np.testing.assert_allclose(nearly.densities, Model().densities, rtol=1e-12)


def test_underflow_is_silent():
    model = Model(delta=8, filling=0.01)
    with np.errstate(all="raise"):
        assert model.bare_speeds[-1] == model.densities[-1] == 0


def test_given_velocities_replace_the_law_and_are_copied():
    speeds = np.array([1.0, 0.0, 3.0])
    model = Model(delta=8, s_max=3, velocities=speeds)
    speeds[0] = 9
    assert model.bare_speeds.tolist() == [1, 0, 3]


def test_a_model_is_a_value():
    model = Model(delta=1, s_max=2.0, velocities=range(1, 3))
    assert {model} == {Model(s_max=np.int16(2), velocities=np.array([1.0, 2.0]))}
    assert pickle.loads(pickle.dumps(model)) == model
    for values in model.sizes, model.densities, model.bare_speeds:
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 0


def test_which_gas_is_the_papers():
    assert Model(delta=8, s_max=1).is_papers_gas
    for change in {"filling": 0.4}, {"right_movers": 0.6}, {"velocities": [2]}:
        assert not Model(s_max=1, **change).is_papers_gas


@pytest.mark.parametrize("seed", [2**100 + 1, np.uint64(2**63 + 1)])
def test_large_whole_numbers_are_not_rounded(seed):
    assert require_whole("seed", seed) == int(seed)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"delta": 0.5}, "delta must be at least 1, got 0.5"),
        ({"delta": math.nan}, "delta .* got nan"),
        ({"delta": math.inf}, "delta .* got inf"),
        ({"delta": "8"}, "delta .* got '8'"),
        ({"delta": 10**400}, "delta is too large"),
        ({"s_max": 0}, "s_max .* got 0"),
        ({"s_max": 2.5}, "s_max must be a whole number, got 2.5"),
        ({"s_max": True}, "s_max .* got True"),
        ({"s_max": 10**9}, "s_max must be at most"),
        ({"filling": 0}, "filling must be above 0"),
        ({"filling": 0.6}, "filling .* got 0.6"),
        ({"right_movers": -0.1}, "right_movers .* got -0.1"),
        ({"right_movers": 1.1}, "right_movers .* got 1.1"),
        ({"s_max": 3, "velocities": [1, 2]}, "each of the 3 species .* got 2"),
        ({"s_max": 1, "velocities": 1.0}, "flat list of speeds, got 1.0"),
        ({"s_max": 2, "velocities": np.ones((2, 1))}, "flat list"),
        ({"s_max": 2, "velocities": [1, [2, 3]]}, r"velocities\[1\]"),
        ({"s_max": 2, "velocities": [1, -2]}, r"velocities\[1\] .* got -2"),
        ({"s_max": 2, "velocities": np.array([np.nan, 1])}, r"velocities\[0\] .* got nan"),
    ],
)
def test_bad_parameters_are_named_in_one_line(arguments, message):
    with pytest.raises(InputError, match=message) as caught:
        Model(**arguments)
    assert "\n" not in str(caught.value)
