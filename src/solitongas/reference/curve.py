"""What all reference curves share: checked arguments, and interpolation of the logarithm."""

from bisect import bisect_right
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats, unmasked
from solitongas.errors import InputError, brief

if TYPE_CHECKING:
    from scipy.interpolate import PPoly


def real_points(name: str, values: ArrayLike) -> Floats:
    """`values` as floats of the same shape. Infinities are allowed, NaN is not."""
    try:
        points = np.asarray(unmasked(values))
    except ValueError:  # rows of unequal length
        points = np.asarray(None)
    if points.dtype.kind not in "iuf":
        raise InputError(f"{name} must be a real number or an array of them, got {brief(values)}")
    if np.isnan(points).any():
        raise InputError(f"{name} must not hold NaN")
    return points.astype(float, copy=False)


def spline(grid: Floats, values: Floats) -> "PPoly":
    # As everywhere in this package, scipy loads on first use: planning a run imports the figures.
    from scipy.interpolate import PPoly, make_interp_spline

    # PPoly finds a point's interval by bisection, which a B-spline does not.
    return PPoly.from_spline(make_interp_spline(grid, values, k=5))


def at_one_point(curve: "PPoly") -> Callable[[float], float]:
    """The same sums as `curve` does, for a point within its grid, in a fraction of the time of its call."""
    starts, coefficients = curve.x[:-1].tolist(), curve.c[::-1].T.tolist()

    def value(point: float) -> float:
        piece = bisect_right(starts, point := float(point)) - 1
        offset, power, total = point - starts[piece], 1.0, 0.0
        for coefficient in coefficients[piece]:
            total, power = total + coefficient * power, power * offset
        return total

    return value


class Density:
    """A density from its logarithm on a grid that reaches to where it underflows.

    Interpolating the logarithm keeps the result positive, and as accurate in the tails as in the centre.
    """

    def __init__(self, grid: Floats, logarithm: Floats) -> None:
        self._ends = grid[0], grid[-1]
        self._logarithm = spline(grid, logarithm)

    def __call__(self, points: Floats) -> Floats:
        with np.errstate(under="ignore"):
            return np.exp(self._logarithm(np.clip(points, *self._ends)))
