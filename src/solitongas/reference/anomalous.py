"""The anomalous law of charge transfer: a Gaussian whose variance is the modulus of another Gaussian."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats
from solitongas.reference.curve import Density, real_points

#: Its excess kurtosis.
ANOMALOUS_KURTOSIS = 1.5 * math.pi - 3
_UNDERFLOW_AT = 170.0


@cache
def _density() -> Density:
    # With |x| = u², P(q) = (2/π)^(3/2) ∫ exp(−u⁴/π − q²/2u²) du. Over log u the integrand is smooth and
    # dies off at both ends, so the trapezoid rule converges exponentially, even next to the cusp at q = 0.
    q = np.linspace(0, math.sqrt(_UNDERFLOW_AT), 400) ** 2
    log_u, step = np.linspace(-32, 2.5, 3000, retstep=True)
    exponent = log_u - np.exp(4 * log_u) / math.pi - np.outer(q**2 / 2, np.exp(-2 * log_u))
    peak = exponent.max(axis=1)
    with np.errstate(under="ignore"):
        integral = step * np.exp(exponent - peak[:, None]).sum(axis=1)
    return Density(q, 1.5 * math.log(2 / math.pi) + peak + np.log(integral))


def anomalous_pdf(q: ArrayLike) -> Floats:
    r"""The anomalous distribution of arXiv:2603.02171, scaled to unit variance.

    It is a Gaussian whose variance is the modulus of another Gaussian. With N(·; v) the centred normal
    density of variance v,

    .. math:: P(q) = \int dx\, N(x; \pi/2)\, N(q; |x|) .

    Parameters
    ----------
    q : array_like
        Real numbers.

    Returns
    -------
    ndarray
        The density, in the shape of `q`.

    Examples
    --------
    >>> sg.reference.anomalous_pdf([0, 1, 2])
    array([0.613 , 0.1887, 0.0463])
    """
    points = real_points("q", q)
    return _density()(np.abs(points))
