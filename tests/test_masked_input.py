"""What lies under a mask is never taken for a value, and no array is printed whole."""

import numpy as np
import pytest

import solitongas as sg
from solitongas.config.loading import load
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup

MASKED = np.ma.masked_equal([1, 2], 2)
PAIR = sg.State([1, 2], [1, -1], [-7, 5], length=100)
CALLS = [
    lambda: sg.State(MASKED, [1, 1], [0, 9], 100),
    lambda: sg.State([1, 1], [1, 1], list(MASKED), 100),
    lambda: sg.State.from_spins(np.ma.masked_equal([True, False], False)),
    lambda: sg.evolve(sg.Model(), PAIR, MASKED),
    lambda: sg.magnetisation(sg.Model(), PAIR, [0], MASKED),
    lambda: sg.Model(s_max=2, velocities=MASKED),
    lambda: sg.Model(delta=np.ma.masked_equal(2, 2)),
    lambda: sg.reference.gaussian_pdf([MASKED, MASKED]),
    lambda: sg.theory.variance_rate(sg.Model(s_max=2), species=MASKED),
    lambda: sg.theory.domain_wall(sg.Model(s_max=2), 0.1).charge(MASKED),
    lambda: load([], {"deltas": MASKED}),
]


@pytest.mark.parametrize("call", CALLS, ids=range(len(CALLS)))
def test_a_masked_argument_is_refused_as_missing(call):
    with pytest.raises(sg.InputError, match=r"(?i)nan"):
        call()


def test_an_array_without_a_masked_entry_is_accepted():
    assert sg.evolve(sg.Model(), PAIR, np.ma.array([4, 20])).displacements.tolist() == [[4, -1], [22, -7]]


@pytest.mark.parametrize(
    "call",
    [
        lambda array: sg.State.from_spins([1, 0], chirality=array),
        lambda array: sg.Model(delta=array),
        lambda array: sg.theory.effective_velocity(sg.Model(), array),
        sg.observable,
    ],
)
def test_an_error_about_an_array_is_one_short_line(call):
    with pytest.raises(sg.InputError) as caught:
        call(np.ones((20, 20)))
    assert "\n" not in str(caught.value) and len(str(caught.value)) < 150


def test_a_masked_entry_that_a_subclass_stores_is_nan(tmp_path):
    (plugin := tmp_path / "p.py").write_text("""
import numpy as np, solitongas as sg
from solitongas import Dataset
@sg.observable
class Own(sg.Observable):
    def declare(self):
        return [Dataset(name, ("group", "chirality"), "f8", "") for name in ("set", "added")]
    def observe(self, snapshot):
        self.rows["set"][0] = np.ma.masked_equal([1, -999], -999)
        self.rows["added"][0] += np.ma.masked_equal([1, -999], -999)
""")
    setup = Setup(
        load([], {"plugins": [plugin], "s_max": 2, "length": 100, "region": "all", "time_points": 3}), 1.0
    )
    rows = Recorder(setup).record(range(1), lambda _: PAIR)
    np.testing.assert_array_equal([rows["set"][0], rows["added"][0]], [[1, np.nan], [3, np.nan]])
