"""`sg.statistic`, and what an ensemble shares with a stored run."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from IPython.lib.pretty import pretty
from numpy.testing import assert_allclose

import solitongas as sg
from solitongas.storage.rows import RowReader

STORED = Path(__file__).with_name("stored_infinite_run") / "results"
AXIS = "realisation"


@pytest.fixture(scope="module")
def data():
    @sg.observable(axes={"point": [0, 9]}, keep=True)
    def crossed(snapshot):
        return snapshot.initial.magnetisation([0, 9]) - snapshot.magnetisation([0, 9])

    return sg.ensemble(crossed, deltas=[1, 8], s_max=20, length=500, times=[5, 50], realisations=203)


def gaussians(*shape):
    return xr.DataArray(np.random.default_rng(0).normal(size=shape), dims=[*"ab"[: len(shape) - 1], AXIS])


def test_a_mean_and_a_variance_are_those_of_the_table_with_their_axes(data):
    table, values = data.estimates["crossed"], data.values["crossed"]
    for column, function in (("mean", lambda q: q.mean(AXIS)), ("variance", lambda q: q.var(AXIS, ddof=1))):
        found = sg.statistic(function, values)
        xr.testing.assert_allclose(found.value, table[column])
        xr.testing.assert_allclose(found.value_error, table[f"{column}_error"])
        assert not found.rough.sel(time=0).any()


def test_few_realisations_are_left_out_one_by_one():
    values = gaussians(12)
    found = sg.statistic(lambda first, second: float(np.mean(first - 3 * second)), values, values)
    assert_allclose([found.value, found.value_error], [-2 * values.mean(), 2 * values.std(ddof=1) / 12**0.5])
    assert sg.statistic(np.mean, values[:9]).rough and sg.statistic(np.mean, values[:1]).value_error.isnull()


@pytest.mark.parametrize(("field", "marked"), [(0.3, (0, 0.02)), (3, (0.95, 1))])
def test_a_generating_function_is_rough_where_its_error_is_not_to_be_trusted(field, marked):
    found = sg.statistic(lambda w: np.log(w.mean(AXIS)), np.exp(field * gaussians(1000, 2000)))
    is_far_off = abs(found.value - field**2 / 2) > 3 * found.value_error
    assert marked[0] <= found.rough.mean() <= marked[1]
    # Of sound estimates from 40 groups, 0.5% lie beyond three errors.
    assert (is_far_off & (found.rough == 0)).mean() < 0.02
    assert (is_far_off.mean() > 0.1) == (field == 3)


def test_complex_values_and_a_function_that_changes_its_argument():
    def spoils(values):
        values *= 2
        return np.exp(1j * values).mean(AXIS)

    values = gaussians(4000)
    found = sg.statistic(spoils, values)
    assert abs(found.value - np.exp(-2)) < 3 * found.value_error
    assert found.value_error == pytest.approx(np.sqrt((1 - np.exp(-4)) / 4000), rel=0.3)
    xr.testing.assert_identical(values, gaussians(4000))


def test_of_a_stored_run_only_the_selection_is_read_and_only_once(monkeypatch):
    values, read, asked = sg.load(STORED).values["crossed"], RowReader.read, []
    monkeypatch.setattr(RowReader, "read", lambda self, *what: asked.append(what) or read(self, *what))
    found = sg.statistic(lambda q: q.mean(AXIS), values.sel(delta=1, time=100).isel(realisation=slice(2, 7)))
    assert asked == [("crossed_values", 2, 7)]
    assert found.value == pytest.approx(-1.3164861, abs=1e-6) and found.time == 100


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((np.exp, gaussians(50)), "has left the axis realisation"),
        ((lambda q: q.values, gaussians(50)), "must not change when a realisation is left out"),
        ((lambda q: None, gaussians(50)), "must return a number"),
        ((lambda q: q.mean().to_dataset(name="a"), gaussians(50)), "must return a number"),
        ((np.mean, np.zeros(50)), "with the axis realisation"),
        ((np.mean, gaussians(3, 50).mean(AXIS)), "with the axis realisation"),
        ((np.dot, gaussians(50), gaussians(40)), "the same realisations"),
        ((gaussians(50), np.mean), "takes a function and then its values"),
    ],
)
def test_bad_input_is_named(arguments, named):
    with pytest.raises(sg.InputError, match=named):
        sg.statistic(*arguments)


def test_an_ensemble_and_a_run_show_a_short_summary(data):
    lines = [
        "<solitongas ensemble: 203 realisations at Δ = 1, 8>",
        "  estimates: crossed",
        "  values: crossed",
    ]
    for each in (data, data.copy(), pickle.loads(pickle.dumps(data))):
        assert pretty(each).splitlines() == lines
    shown = pretty(sg.load(STORED)).splitlines()
    assert (
        shown[0].endswith("10 realisations at Δ = 1>")
        and "spin_transfer" in shown[1]
        and shown[2] == lines[2]
    )


@pytest.mark.parametrize(("mean", "level", "true"), [(5.6, 0.5, 5), (5, 0.5, 5), (3, 0.9, 5), (0.2, 0.5, 0)])
def test_a_quantile_of_whole_numbers_has_an_error_unless_they_are_all_alike(mean, level, true):
    counts = np.random.default_rng(0).poisson(mean, size=(31, 400))
    counts[30] = 7
    values = xr.DataArray(counts, dims=["seed", AXIS])
    found = sg.statistic(lambda q: q.reduce(np.quantile, AXIS, q=level), values)
    assert (found.value_error[:30] > 0).all() and found.value_error[30] == 0 and not found.rough[30]
    is_far_off = (abs(found.value - true) > 3 * found.value_error)[:30]
    assert not (is_far_off & (found.rough[:30] == 0)).any() and is_far_off.sum() <= 3


def test_an_identity_keeps_its_error_of_0_even_if_few_realisations_break_the_function():
    def inverted(values):
        covariance = np.cov(values)
        return np.diag(covariance)[0] / covariance[0, 0] + 0 * np.linalg.cholesky(covariance).sum()

    found = sg.statistic(inverted, gaussians(20, 400))
    assert (found.value, found.value_error, found.rough) == (1, 0, 0)
