"""The scaling function f_KPZ of the stationary two-point function (Prähofer and Spohn, cond-mat/0212519).

With q the Hastings–McLeod function, F the GUE Tracy–Widom distribution and E = exp(s y − y³/3), let

    ∂_s a = q b,    ∂_s b = q a − y b,    ∂_s G = E a b,

where all three vanish for s → −∞, and a → 1 for s → ∞. (The sign of q and b is opposite to theirs.)
Then f = g''/4, with g(y) = ∫ (s − y²)² ∂_s²(G F) ds. As g tends to 2|y|, differencing it would lose
the tail of f. Integrating by parts, with h = F'/F, takes that asymptote out exactly:

    g'(y) = 2 + 2 ∫ F [h (2 y G − E a b) − 2 q E b²] ds.

The last derivative is taken under the integral, with the other half of the Lax pair:

    ∂_y a = q² a − (q' + y q) b,    ∂_y b = (q' − y q) a + (y² − s − q²) b,
    ∂_y G = E [q (a² − b²) − 2 y a b].
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats
from solitongas.reference.curve import Density, at_one_point, real_points, spline
from solitongas.reference.painleve import STEP, hastings_mcleod

_UNDERFLOW_AT = 14.0
# The integrand peaks near s = y²/9, and is negligible outside this range for every y up to the underflow.
_FIRST, _LAST = -12, 40
_STRIDE = 8


def _solve_lax_pair(s: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """log a, b/a and G/(E a²), each with the axes (y, s).

    Towards larger s the wanted solution outgrows all others, so a rough start is soon forgotten.
    """
    painleve = hastings_mcleod()
    log_q = at_one_point(spline(painleve.s, painleve.log_q))

    def equation(s: float, state: Floats) -> Floats:
        _, log_b, log_g = state.reshape(3, -1)
        here = log_q(s)
        growth = np.exp(here + log_b)
        return np.concatenate(
            [growth, np.exp(here - log_b) - y - growth, np.exp(log_b - log_g) - y - 2 * growth]
        )

    q = np.exp(log_q(s[0]))
    rate = np.hypot(y, 2 * q)
    b = 2 * q / (y + rate)
    start = np.concatenate([np.zeros_like(y), np.log(b), np.log(b / rate)])
    from scipy.integrate import solve_ivp

    solution = solve_ivp(equation, (s[0], s[-1]), start, "DOP853", t_eval=s, rtol=1e-13, atol=1e-12)
    if not solution.success:
        raise ArithmeticError(f"the Lax pair was not solved: {solution.message}")
    log_a, log_b, log_g = solution.y.reshape(3, len(y), -1)
    return log_a - log_a[:, -1:], np.exp(log_b), np.exp(log_g)


def _logarithm(points: Floats) -> Floats:
    """log f at points y ≥ 0."""
    painleve = hastings_mcleod()
    used = np.flatnonzero((painleve.s >= _FIRST) & (painleve.s <= _LAST))[::_STRIDE]
    s, y, q = painleve.s[used], points[:, None], np.exp(painleve.log_q[used])
    q_slope, h = q * painleve.slope[used], q**2 * painleve.hazard[used]

    # Below, a is the unit of b, and E a² that of G.
    log_a, b, g = _solve_lax_pair(s, points)
    da = q**2 - (q_slope + y * q) * b
    db = q_slope - y * q + (y**2 - s - q**2) * b
    dg = q * (1 - b**2) - 2 * y * b
    d_eab = (s - y**2 + da) * b + db
    d_ebb = (s - y**2) * b**2 + 2 * b * db
    bracket = h * (2 * g + 2 * y * dg - d_eab) - 2 * q * d_ebb

    # The factor exp(−y³/3) of E stays outside, where it cannot underflow.
    weight = np.exp(painleve.log_tracy_widom[used] + 2 * log_a + s * y)
    return np.log(_STRIDE * STEP / 2 * np.sum(weight * bracket, axis=1)) - points**3 / 3


@cache
def _density() -> Density:
    y = np.linspace(0, _UNDERFLOW_AT, 225)
    with np.errstate(under="ignore"):
        logarithm = _logarithm(y)
    return Density(np.concatenate([-y[:0:-1], y]), np.concatenate([logarithm[:0:-1], logarithm]))


def kpz_scaling_function(y: ArrayLike) -> Floats:
    r"""The shape of the stationary two-point function in the Kardar–Parisi–Zhang class.

    With g(y) the variance of the interface's scaled height at the distance y,

    .. math:: f_{\mathrm{KPZ}}(y) = g''(y) / 4 .

    The units are those of Prähofer and Spohn: the integral is 1, and the second moment about 0.51.

    Parameters
    ----------
    y : array_like
        Real numbers.

    Returns
    -------
    ndarray
        The function, in the shape of `y`.

    Examples
    --------
    >>> print(f"{sg.reference.kpz_scaling_function(0):.6f}")
    0.542461
    """
    points = real_points("y", y)
    return _density()(np.abs(points))
