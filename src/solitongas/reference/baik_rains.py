"""The Baik–Rains distribution of a stationary KPZ interface.

Its distribution function is (G F)', with F the GUE Tracy–Widom distribution, q the Hastings–McLeod
function, G = (s + 2q² − 2q') G' and G' = exp(−2 ∫_s^∞ q) (Prähofer and Spohn, cond-mat/0212519).
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats
from solitongas.reference.curve import Density, real_points
from solitongas.reference.painleve import STEP, hastings_mcleod, integral_to_infinity


class Moments(NamedTuple):
    """What `baik_rains_moments` returns. A Gaussian has a skewness and an excess kurtosis of 0.

    Attributes
    ----------
    mean, variance : float
        The first two cumulants.
    skewness, excess_kurtosis : float
        The third and fourth cumulants, in units of the standard deviation.

    Examples
    --------
    >>> round(sg.reference.baik_rains_moments().variance, 6)
    1.150394
    """

    mean: float
    variance: float
    skewness: float
    excess_kurtosis: float


@cache
def _density() -> Density:
    solution = hastings_mcleod()
    s, hazard = solution.s, solution.hazard
    with np.errstate(under="ignore"):
        q = np.exp(solution.log_q)
        log_g_slope = -2 * integral_to_infinity(s, q)
        g_over_slope = s + 2 * q * (q - solution.slope)
        # (G F)'' written out, with the factor F G' q taken outside: nothing cancels in either tail.
        rest = 2 + 2 * hazard * q + g_over_slope * q * ((hazard * q) ** 2 - 1)
    return Density(s, solution.log_tracy_widom + log_g_slope + solution.log_q + np.log(rest))


def baik_rains_pdf(x: ArrayLike) -> Floats:
    r"""The Baik–Rains density, that of the height of a stationary Kardar–Parisi–Zhang interface.

    In these units its mean is 0, and its variance about 1.15. With F the GUE Tracy–Widom distribution and q
    the Hastings–McLeod solution of the Painlevé II equation,

    .. math:: p = (G F)'', \qquad G(x) = (x + 2q^2 - 2q')\, e^{-2\int_x^\infty q} .

    Parameters
    ----------
    x : array_like
        Real numbers.

    Returns
    -------
    ndarray
        The density, in the shape of `x`.

    Examples
    --------
    >>> sg.reference.baik_rains_pdf([-1, 0, 1])
    array([0.2701, 0.3758, 0.2139])
    """
    points = real_points("x", x)
    return _density()(points)


@cache
def baik_rains_moments() -> Moments:
    """The moments of `baik_rains_pdf`, by the trapezoid rule.

    Returns
    -------
    Moments

    Examples
    --------
    >>> moments = sg.reference.baik_rains_moments()
    >>> round(moments.skewness, 6), round(moments.excess_kurtosis, 6)
    (0.359412, 0.289157)
    """
    x = hastings_mcleod().s
    with np.errstate(under="ignore"):
        weights = STEP * baik_rains_pdf(x)
        mean = float(np.sum(weights * x))
        second, third, fourth = (float(np.sum(weights * (x - mean) ** order)) for order in (2, 3, 4))
    return Moments(mean, second, third / second**1.5, fourth / second**2 - 3)
