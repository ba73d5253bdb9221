"""How many snapshots are taken at once changes no bit of what is measured."""

import numpy as np
import pytest

import solitongas as sg
from solitongas.config import Config
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.sources import placed


@pytest.mark.parametrize("entries", [1, 1000])
@pytest.mark.parametrize("keys", [{}, {"boundary": "open", "right_movers": 0.8, "t_max": 50, "cuts": 7}])
def test_short_series_give_the_rows_of_a_whole_one(monkeypatch, keys, entries):
    setup = Setup(Config(**{"s_max": 8, "length": 1200, "t_max": 600, "time_points": 11} | keys), 1.0)

    def record():
        return Recorder(setup).record(range(3), lambda index: sg.sample(setup.model, 1200, 1, index))

    whole = record()
    monkeypatch.setattr(placed, "SERIES_ENTRIES", entries)
    for name, rows in record().items():
        np.testing.assert_array_equal(rows, whole[name], err_msg=name)
