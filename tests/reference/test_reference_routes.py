"""The reference curves against routes that share no code with them.

The logarithm of each curve is interpolated, so values keep their relative accuracy down to 1e-300. These are
the largest differences, including the error of the other route:

| curve | range | compared with | difference |
|---|---|---|---|
| Baik–Rains | −6.5 to 15 | Fredholm determinants | 2e-10 |
| | −19.5 to −14 | asymptotic series | 8e-10, relative |
| | 12 to 100 | the Airy function | 1e-12, relative |
| f_KPZ | −1.9 to 1.9 | Fredholm determinants | 2e-8 |
| | 9 to 13.2 | Airy integrals | 2e-7, relative |
| anomalous | 0 to 150 | adaptive quadrature | 5e-13, relative |
"""

import math
from itertools import pairwise

import numpy as np
import pytest
from numpy.polynomial import Chebyshev
from numpy.polynomial.chebyshev import chebpts1
from numpy.polynomial.legendre import leggauss
from scipy import integrate, special

from solitongas import reference
from solitongas.reference.curve import at_one_point, spline

LOWEST, HIGHEST = -7.6, 20.0
HEIGHTS = LOWEST + (HIGHEST - LOWEST) * (chebpts1(130) + 1) / 2


def gauss_rule(start, stop, count):
    nodes, weights = leggauss(count)
    return start + (stop - start) * (nodes + 1) / 2, (stop - start) * weights / 2


def through_heights(values):
    return Chebyshev.fit(HEIGHTS, values, len(HEIGHTS) - 1, domain=(LOWEST, HIGHEST))


@pytest.fixture(scope="module")
def fredholm():
    """For y ≥ 0, the function of s whose second derivative is the density of the height at y.

    It is det(1 − K) ∫^s a(y) a(−y), with K the Airy kernel on (s, ∞), discretised by Gauss quadrature,
    a(y) = 1 − ⟨Ai, (1 − K)⁻¹ B⟩ and B(x) = exp(y³/3 − x y) − ∫_0^∞ Ai(x + t) exp(y t) dt.
    """
    t, weights = gauss_rule(0, 28, 90)
    x = HEIGHTS[:, None] + t
    shifted = special.airy(x[:, :, None] + t)[0]
    operator = np.eye(len(t)) - (shifted * weights) @ shifted.transpose(0, 2, 1) * weights
    determinant = np.linalg.det(operator)
    resolved = np.linalg.solve(operator, special.airy(x)[0][..., None])[..., 0] * weights

    def a(y):
        return 1 - np.sum(resolved * (np.exp(y**3 / 3 - x * y) - shifted @ (weights * np.exp(y * t))), axis=1)

    return lambda y: through_heights(determinant * through_heights(a(y) * a(-y)).integ(lbnd=LOWEST)(HEIGHTS))


def test_baik_rains_against_fredholm_determinants(fredholm):
    x = np.linspace(-6.5, 15, 1000)
    np.testing.assert_allclose(reference.baik_rains_pdf(x), fredholm(0).deriv(2)(x), rtol=0, atol=1e-8)


def test_kpz_against_fredholm_determinants(fredholm):
    def height_variance(y):
        return 2 * fredholm(abs(y)).integ(lbnd=LOWEST)(HIGHEST) - (HIGHEST - y**2) ** 2

    variance = Chebyshev.interpolate(np.vectorize(height_variance), 30, domain=(-2, 2))
    y = np.linspace(-1.9, 1.9, 200)
    np.testing.assert_allclose(reference.kpz_scaling_function(y), variance.deriv(2)(y) / 4, rtol=0, atol=1e-6)


def test_baik_rains_right_tail_is_twice_airy():
    x = np.linspace(12, 100, 301)
    np.testing.assert_allclose(reference.baik_rains_pdf(x), 2 * special.airy(x)[0], rtol=1e-9)


def test_baik_rains_left_tail_against_asymptotic_series():
    r = np.linspace(14, 19.5, 41)
    zeta_slope_at_minus_one = -0.16542114370045092
    series = -(r**3) / 12 - np.log(r) / 8 + 3 / (64 * r**3) + 63 / (256 * r**6)
    log_tracy_widom = series + math.log(2) / 24 + zeta_slope_at_minus_one
    h = r**2 / 4 + 1 / (8 * r) + 9 / (64 * r**4)
    terms = {0.5: 1, -2.5: -1 / 8, -5.5: -73 / 128, -8.5: -10657 / 1024, -11.5: -13912277 / 32768}
    q = sum(c * r**p for p, c in terms.items()) / math.sqrt(2)
    q_slope = -sum(c * p * r ** (p - 1) for p, c in terms.items()) / math.sqrt(2)
    q_integral = sum(c * r ** (p + 1) / (p + 1) for p, c in terms.items()) / math.sqrt(2) + math.log(2) / 2
    rest = 2 * q + 2 * h + (2 * q**2 - r - 2 * q_slope) * (h**2 - q**2)
    expected = np.exp(log_tracy_widom - 2 * q_integral) * rest
    np.testing.assert_allclose(reference.baik_rains_pdf(-r), expected, rtol=1e-7)


@pytest.mark.parametrize("y", [9.03, 11.11, 13.2])
def test_kpz_tail_against_airy_integrals(y):
    """Far out, q = Ai and a = F = 1 wherever the integrand of g' − 2 matters. It is differenced in y."""
    s = np.linspace(-6, 42, 24_001)
    ai, ai_slope, _, _ = special.airy(s)

    def log_excess_slope(y):
        eab = integrate.cumulative_simpson(ai * np.exp(s * y), x=s, initial=0)
        g = integrate.cumulative_simpson(eab, x=s, initial=0)
        bracket = (ai_slope**2 - s * ai**2) * (2 * y * g - eab) - 2 * ai * eab * (eab * np.exp(-s * y))
        return np.log(-2 * integrate.simpson(bracket, x=s)) - y**3 / 3

    rate = (log_excess_slope(y - 1e-3) - log_excess_slope(y + 1e-3)) / 2e-3
    expected = np.exp(log_excess_slope(y)) * rate / 4
    assert reference.kpz_scaling_function(y) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("q", [0, 1e-4, 0.01, 0.3, 1, 2.5, 7, 30, 90, 150])
def test_anomalous_against_direct_quadrature(q):
    def integrand(x):
        displacement = math.exp(-(x**2) / math.pi) / math.pi
        return displacement * math.exp(-(q**2) / (2 * x)) / math.sqrt(2 * math.pi * x)

    edges = [0, *np.geomspace(1e-10, 60, 50)]
    pieces = [integrate.quad(integrand, *ends, epsabs=1e-305, epsrel=1e-11)[0] for ends in pairwise(edges)]
    assert reference.anomalous_pdf([-q, q]) == pytest.approx([2 * sum(pieces)] * 2, rel=1e-9, abs=0)


def test_a_spline_at_one_point_is_the_spline():
    grid = np.linspace(-2, 3, 30)
    curve, points = spline(grid, np.exp(grid)), [*grid[:-1], *np.linspace(-2, 2.99, 100)]
    assert list(map(at_one_point(curve), points)) == pytest.approx(curve(points), rel=1e-15)
