"""The Hastings–McLeod solution of Painlevé II: q'' = s q + 2 q³, with q ~ Ai(s) for s → ∞.

It is held as log q, so that it keeps its relative accuracy where it is tiny.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from solitongas.arrays import Floats
from solitongas.reference.curve import spline

STEP = 1 / 32
# The Baik–Rains density underflows before either end.
_FIRST, _LAST = -24, 112
# From here on, q and Ai differ by less than rounding.
_AIRY_FROM = 8.0
# The error of the leading asymptote, used as the boundary value here, has died away by _FIRST.
_SOLVED_FROM = -28.0


@dataclass(frozen=True)
class HastingsMcLeod:
    """The solution on a uniform grid `s`, with the GUE Tracy–Widom distribution F that it defines."""

    s: Floats
    log_q: Floats
    slope: Floats  # q'/q
    hazard: Floats  # F'/(F q²), where F'/F = ∫_s^∞ q²
    log_tracy_widom: Floats


def integral_to_infinity(s: Floats, values: Floats) -> Floats:
    """∫_s^∞ of a function that has vanished by the end of the grid."""
    return spline(-s[::-1], values[::-1]).antiderivative()(-s)


def _log_airy(s: Floats) -> Floats:
    """log Ai and its derivative, for s > 0."""
    from scipy.special import airye

    scaled, scaled_derivative, _, _ = airye(s)
    return np.array([np.log(scaled) - 2 / 3 * s**1.5, scaled_derivative / scaled])


def _solve_below_airy(s: Floats) -> Floats:
    """log q and its derivative. Integrating from one side is unstable, so both ends are held."""
    left, right = 0.5 * np.log(-_SOLVED_FROM / 2), _log_airy(np.array(_AIRY_FROM))[0]

    def equation(s: Floats, state: Floats) -> Floats:
        log_q, slope = state
        return np.array([slope, s + 2 * np.exp(2 * log_q) - slope**2])

    def boundaries(first: Floats, last: Floats) -> Floats:
        return np.array([first[0] - left, last[0] - right])

    mesh = np.linspace(_SOLVED_FROM, _AIRY_FROM, 1200)
    guess = 0.5 * np.log(0.15 + np.maximum(-mesh, 0) / 2) - 2 / 3 * np.maximum(mesh, 0) ** 1.5
    start = np.array([guess, np.gradient(guess, mesh)])
    from scipy.integrate import solve_bvp

    solution = solve_bvp(equation, boundaries, mesh, start, tol=1e-10, max_nodes=50_000)
    if not solution.success:
        raise ArithmeticError(f"Painlevé II was not solved: {solution.message}")
    return solution.sol(s)


@cache
def hastings_mcleod() -> HastingsMcLeod:
    s = np.arange(_FIRST, _LAST + STEP, STEP)
    log_q, slope = np.hstack([_solve_below_airy(s[s < _AIRY_FROM]), _log_airy(s[s >= _AIRY_FROM])])
    with np.errstate(under="ignore"):
        q_squared = np.exp(2 * log_q)
        hazard = slope**2 - s - q_squared  # ∫_s^∞ q² = q'² − s q² − q⁴
        return HastingsMcLeod(s, log_q, slope, hazard, -integral_to_infinity(s, hazard * q_squared))
