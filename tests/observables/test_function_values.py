"""What a user's function may return: values with labels, a bare NaN, nothing, and very many numbers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import solitongas as sg
from solitongas.errors import InputError
from solitongas.observables import functions

KEYS = {"deltas": [1], "s_max": 14, "length": 700, "realisations": 12, "times": [40]}
AXES = {"side": ["left", "right"], "size": [1, 0]}
GRID = np.array([[1, 2], [3, 4]])
FRAME, ARRAY = pd.DataFrame(GRID, *AXES.values()), xr.DataArray(GRID, AXES)


def table(function, axes=None, **keys):
    return sg.ensemble({"f": sg.observable(axes=axes)(lambda now: function(now))}, **KEYS | keys)["f"]


def last_mean(*arguments, **keys):
    return table(*arguments, **keys)["mean"].values[0, -1].tolist()


def counted(snapshot):
    return pd.Series(snapshot.chirality).value_counts()


def test_counts_are_filed_by_their_labels():
    direct = last_mean(lambda snapshot: [np.sum(snapshot.chirality == each) for each in (-1, 1)])
    assert last_mean(counted, {"chirality": [-1, 1]}) == direct


@pytest.mark.parametrize(
    "value",
    [
        FRAME.iloc[::-1, ::-1],
        FRAME.rename_axis(index="side", columns="size").T,
        ARRAY[::-1, ::-1].T,
        ARRAY.rename(side="other").T,
        xr.DataArray(GRID.T, dims=["size", "side"]),
        [FRAME.iloc[0], FRAME.iloc[1, ::-1]],
        pd.DataFrame(GRID),
        xr.DataArray(GRID),
        [pd.Series(row) for row in GRID],
    ],
)
def test_labels_and_names_count_where_there_are_any_and_else_positions(value):
    assert last_mean(lambda _: value, AXES) == GRID.tolist()


@pytest.mark.parametrize("labels", [[1], [0, 1], [1, 1], [-1, 1, 1], ["-1", "1"]])
def test_labels_that_are_not_those_of_the_axis_are_refused(labels):
    with pytest.raises(InputError, match=r"chirality has the labels \[-1, 1\], and it returned"):
        table(lambda _: pd.Series(2.0, labels), {"chirality": [-1, 1]})


@pytest.mark.parametrize("nothing", [np.nan, np.ma.masked])
@pytest.mark.parametrize("axes", [{"side": [-1, 1]}, None])
def test_a_bare_nan_leaves_the_realisation_out(axes, nothing):
    def odd_ones(snapshot):
        index = snapshot.realisation.index
        return (index, -index) if index % 2 and snapshot.time else nothing

    assert last_mean(odd_ones, axes) == [6, -6]


def test_a_bare_number_is_still_refused_for_its_shape():
    with pytest.raises(InputError, match="must keep one shape"):
        table(lambda _: 1.0, {"side": [-1, 1]})


def test_a_late_none_is_refused_with_its_place():
    with pytest.raises(InputError, match="returned None at t = 40 of realisation 7"):
        table(lambda snapshot: None if snapshot.time and snapshot.realisation.index == 7 else 1)


def test_slices_change_no_bit(monkeypatch):
    def fronts(snapshot):
        return np.sort(snapshot.positions)[:7]

    keys = {"times": [10, 40], "realisations": 60, "region": "all"}
    whole = table(fronts, **keys)
    monkeypatch.setattr(functions, "_SUMS_AT_ONCE", 1)
    assert table(fronts, **keys).identical(whole)
