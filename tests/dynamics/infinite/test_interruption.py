"""The search returns to Python now and then, where Ctrl-C can stop it."""

import numpy as np

import solitongas as sg
from solitongas.dynamics.infinite import search


def test_a_long_search_pauses_and_that_changes_no_bit(monkeypatch):
    gas, points = sg.InfiniteGas(sg.Model(s_max=5000), seed=7), np.linspace(0, 1e9, 300)
    one_by_one = [gas.magnetisation([1e6], [point]).item() for point in points[::10]]
    fill, starts = search._fill, []
    monkeypatch.setattr(search, "_fill", lambda *given: starts.append(given[5]) or fill(*given))
    assert gas.magnetisation([1e6], points)[0, ::10].tolist() == one_by_one
    assert np.diff([*starts, len(points)]).max() < len(points) / 3
