"""Known values of the reference curves, and how they treat their arguments."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from solitongas import reference
from solitongas.errors import InputError

every_curve = pytest.mark.parametrize(
    "curve",
    [
        reference.baik_rains_pdf,
        reference.kpz_scaling_function,
        reference.anomalous_pdf,
        reference.gaussian_pdf,
    ],
)


def moment(curve, order):
    x = np.linspace(0, 40, 40_001)  # each half by itself, as the anomalous law has a cusp at 0
    return integrate.simpson(curve(x) * x**order + curve(-x) * (-x) ** order, x=x)


def test_baik_rains_moments():
    moments = reference.baik_rains_moments()
    assert moments.mean == pytest.approx(0, abs=1e-9)
    assert moments.variance == pytest.approx(1.150394478, abs=1e-9)
    assert moments.skewness == pytest.approx(0.359411690, abs=1e-9)
    assert moments.excess_kurtosis == pytest.approx(0.289157025, abs=1e-9)
    assert moment(reference.baik_rains_pdf, 2) == pytest.approx(1.150394478, abs=1e-9)


def test_kpz_centre_and_width():
    assert reference.kpz_scaling_function(0) == pytest.approx(0.54246138, abs=1e-8)
    assert moment(reference.kpz_scaling_function, 2) == pytest.approx(0.510523264, abs=1e-9)


def test_anomalous_variance_and_kurtosis():
    assert moment(reference.anomalous_pdf, 2) == pytest.approx(1, abs=1e-9)
    assert moment(reference.anomalous_pdf, 4) - 3 == pytest.approx(3 * math.pi / 2 - 3, abs=1e-9)


def test_gaussian():
    x = np.linspace(-35, 35, 141)
    np.testing.assert_allclose(reference.gaussian_pdf(x), stats.norm.pdf(x), rtol=1e-13)


@every_curve
def test_normalised(curve):
    assert moment(curve, 0) == pytest.approx(1, abs=1e-9)


@every_curve
def test_one_peak_and_tails_that_fall_to_zero(curve):
    values = curve(np.linspace(-200, 200, 100_001))
    peak = values.argmax()
    assert np.all(np.diff(values[: peak + 1]) >= 0)
    assert np.all(np.diff(values[peak:]) <= 0)
    assert values[0] == values[-1] == 0


@every_curve
def test_extreme_arguments_are_silent(curve):
    with np.errstate(all="raise"):
        assert curve([-np.inf, -1.7e308, 1e6, 1.7e308, np.inf]).tolist() == [0] * 5
        assert curve(5e-324) == curve(0)


@every_curve
@settings(derandomize=True, deadline=None, max_examples=50, database=None)
@given(x=st.floats(allow_nan=False))
def test_any_number_gives_a_density(curve, x):
    assert 0 <= curve(x) < 0.62


@every_curve
def test_shapes_are_kept(curve):
    points = np.arange(-12, 12).reshape(2, 3, 4)
    assert isinstance(curve(1), float)
    assert curve(points).shape == (2, 3, 4)
    assert curve(points).ravel().tolist() == [curve(float(x)) for x in points.ravel()]
    assert curve(points.T.astype(np.float32)).tolist() == curve(points).T.tolist()
    assert curve(np.empty((0, 3))).shape == (0, 3)


@every_curve
@pytest.mark.parametrize("bad", [np.nan, [0, np.nan], "1.5", None, 1j, [[1], [1, 2]], np.full((9, 9), "x")])
def test_bad_arguments_are_refused_in_one_line(curve, bad):
    with pytest.raises(InputError, match=r"^[xyq] must [^\n]*$"):
        curve(bad)
