"""What a function gets from a snapshot never changes, and what it returns is filed by its labels."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import solitongas as sg

KEYS = {"deltas": 1, "s_max": 14, "length": 400, "times": [10, 20], "realisations": 40}


@pytest.mark.parametrize("length", [400, 300_000])
def test_arrays_and_snapshots_that_are_kept_do_not_change(length):
    kept = []

    class Keep(sg.Observable):
        def declare(self):
            return []

        def observe(self, now):
            kept.append((now, None) if now.time == 10 else (now, (now.positions, now.spins)))

    sg.ensemble(Keep, **KEYS | {"length": length, "realisations": 2, "region": "all"})
    gas = sg.Model(1, 14)
    assert len(kept) == 6
    for now, arrays in kept:
        positions, displacements, field = sg.Motion(
            gas, sg.sample(gas, length, 1, now.realisation.index)
        ).with_spins(now.time)
        found, spins = arrays or (now.positions, now.spins)
        assert np.array_equal(found, positions) and np.array_equal(now.displacements, displacements)
        assert np.array_equal(spins.heights, field.heights)
        assert np.array_equal(now.magnetisation([3]), field.magnetisation([3]))


def draws(**keys):
    uniform = sg.observable(
        lambda now: [now.random.random(), now.random.random(), now.initial.random.random()], keep=True
    )
    return sg.ensemble({"a": uniform, "b": uniform}, **KEYS | keys).values


def test_random_numbers_belong_to_a_realisation_an_observable_and_a_time():
    values = draws(deltas=[1, 8])
    a, b = values["a"].sel(delta=1), values["b"].sel(delta=1)
    own = np.ravel([a[..., :2], b[..., :2], draws(seed=2)["a"][0, ..., :2]])
    assert len(np.unique(own)) == own.size and abs(own.mean() - 0.5) < 3 / np.sqrt(12 * own.size)
    assert (a[..., 2] == a[:, 0, 0]).all() and np.array_equal(a, values["a"].sel(delta=8))
    assert draws(times=[20], groups=7, realisations=30)["a"][0].equals(a.sel(time=[0, 20])[:30])


@pytest.mark.slow
def test_random_numbers_are_the_same_on_any_cores_and_ranks(tmp_path):
    text = "import solitongas as sg\n@sg.observable(keep=True)\ndef a(now):\n    return now.random.random()"
    (tmp_path / "mine.py").write_text(text)
    keys = KEYS | {"plugins": [tmp_path / "mine.py"]}
    one, two = (sg.ensemble("a", **keys, cores=cores).values["a"] for cores in (1, 2))
    stored = sg.run(**keys, output=tmp_path / "out", ranks=2, batch_size=25, flags=["statistics"]).values["a"]
    assert one.equals(two) and np.array_equal(one, stored) and len(np.unique(one)) == one.size


def test_shares_are_filed_by_their_labels_and_not_by_their_order():
    """By position, the commoner direction comes first, with 0.54."""
    shares = {"shares": lambda now: pd.Series(now.chirality).value_counts(normalize=True)}
    table = sg.ensemble(shares, **KEYS | {"realisations": 400})["shares"].isel(delta=0, time=0)
    assert sorted(table["index"].values) == [-1, 1]
    assert (abs(table["mean"] - 0.5) < 3 * table.mean_error).all() and (table.mean_error < 0.004).all()


@pytest.mark.parametrize(
    ("value", "axes"),
    [
        (pd.Series([1, 2], ["up", "down"]), {"index": ["up", "down"]}),
        (pd.Series([1, 2], pd.Index([5, 3], name="size")), {"size": [5, 3]}),
        (pd.Series([1, 2], pd.Index([True, False], name="time")), {"index": ["True", "False"]}),
        (pd.Series([1, 2], pd.interval_range(0, 2)), {"index": ["(0, 1]", "(1, 2]"]}),
        (pd.DataFrame({"a": [1], "b": [2]}), {"index": [0], "index_1": ["a", "b"]}),
        (xr.DataArray([[1, 2]], {"x": [0.5, 1.5]}, ["side", "x"]), {"side": [0], "x": [0.5, 1.5]}),
        ([pd.Series([1, 2], ["a", "b"])], {"index": [0], "index_1": ["a", "b"]}),
        (pd.Series([1, 2]), {"index": [0, 1]}),
    ],
)
def test_labels_become_the_axes(value, axes):
    data = sg.ensemble({"f": sg.observable(lambda now: value, keep=True)}, **KEYS | {"realisations": 2})
    for found in (data["f"]["mean"][0, 0], data.values["f"][0, 0, 0]):
        assert {dim: found[dim].values.tolist() for dim in found.dims} == axes
        assert found.values.ravel().tolist() == [1, 2]


@pytest.mark.parametrize(
    "function",
    [
        lambda now: pd.Series(now.species).value_counts(),
        lambda now: pd.Series([1, 2], ["a", "b"]) if now.time else np.ones(2),
    ],
)
def test_labels_that_change_are_refused(function):
    with pytest.raises(sg.InputError, match=r"labels.*to_numpy"):
        sg.ensemble(function, **KEYS)


def test_a_partial_keeps_its_axes_and_its_values():
    @sg.observable(axes={"x": [-5, 5]}, keep=True)
    def spins(now, shift):
        return now.magnetisation(np.array([-5, 5]) + shift)

    assert sg.ensemble(partial(spins, shift=1), **KEYS).values["spins"].x.values.tolist() == [-5, 5]


@pytest.mark.slow
def test_a_run_stores_the_labels(tmp_path):
    text = "import pandas as pd, solitongas as sg\n@sg.observable(keep=True)\ndef ways(now):\n"
    (tmp_path / "mine.py").write_text(
        text + "    return pd.Series(now.chirality).map({1: '→', -1: '←'}).value_counts()"
    )
    keys = KEYS | {"plugins": [tmp_path / "mine.py"]}
    results, here = sg.run(**keys, output=tmp_path / "out", ranks=2), sg.ensemble("ways", **keys)
    xr.testing.assert_allclose(results.estimates["ways"], here["ways"], rtol=1e-9)
    assert results.values["ways"].equals(here.values["ways"])
    assert set(here["ways"]["index"].values) == {"→", "←"} and (tmp_path / "out/figures/ways.png").exists()
