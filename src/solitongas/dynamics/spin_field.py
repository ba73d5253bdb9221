"""The field of spins ±½ whose path h(x) has a peak at every particle.

It is this project's construction, and not part of arXiv:2603.02171. docs/solver.md derives it.
Beyond all particles, M is the sum of the point charges less x/2. If the rightmost ones were pooled, the path
stays lower to their right, by the distance between Z and the key. A particle near a wall has spins outside.
"""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Array, Floats, OwnsArrays, read_only
from solitongas.dynamics import checks
from solitongas.dynamics.compiling.jit import bare_kernel, select, unsigned
from solitongas.dynamics.compiling.processor import IN_VECTORS, LANES
from solitongas.dynamics.compiling.vectors import WINDOW, bits, count_bits, load, load_windows, store, where
from solitongas.dynamics.solver.merging import first_above
from solitongas.dynamics.state import require_length

# Points that are looked up together, so that no comparison waits for the one before it.
_BLOCK = 32
# With more, bisecting is quicker than passing every peak.
_MOST_PEAKS_A_POINT = 32
_ZEROS = np.zeros(LANES, dtype=np.uint32)


@dataclass(frozen=True, eq=False)
class SpinField(OwnsArrays):
    r"""The spins at one time, as a path h(x) of slope 1 where the spin is up and −1 where it is down.

    `Motion.with_spins` and `Snapshot.spins` give one. Between neighbouring peaks,

    .. math:: h(x) = \max\big(h_i - (x - x_i),\; h_{i+1} - (x_{i+1} - x)\big) .

    Parameters
    ----------
    peaks : array_like
        The positions of all particles, ascending.
    heights : array_like
        The values of h at those peaks.
    charge : int
        The sum q of all sizes. Far to the left, h = −x − q.
    period : float, optional
        The length L of a ring, whose peaks lie within ±L/2. The path then gains 2q − L with each lap.

    Examples
    --------
    >>> state = sg.State([3, 1], [1, 1], [0, 0.5], length=100)
    >>> sg.Motion(sg.Model(), state).with_spins(0)[2]
    SpinField(peaks=array([-1. ,  1.5]), heights=array([3. , 2.5]), charge=4)
    """

    peaks: Floats
    heights: Floats
    charge: int
    period: float = field(default=math.inf, repr=False)
    # The arrays behind read-only ones, which the kernels take without compiling again.
    _viewed: ClassVar[tuple[Floats, Floats] | None] = None
    # A function of the points and of M at them, whose result `magnetisation` returns in place of M.
    _adjust: ClassVar[Any] = None

    def __post_init__(self) -> None:
        arrays = {name: checks.finite_array(name, getattr(self, name)) for name in ("peaks", "heights")}
        checks.require_equal_lengths(**arrays)
        for name, array in arrays.items():
            object.__setattr__(self, name, array)
        if self.period != math.inf:
            object.__setattr__(self, "period", require_length(self.period, "period"))
        super().__post_init__()

    @classmethod
    def _viewing(
        cls, peaks: Floats, heights: Floats, charge: int, adjust: Any = None, period: float = math.inf
    ) -> "SpinField":
        """A read-only field over the solver's arrays, which are neither copied nor checked."""
        views = {"peaks": read_only(peaks), "heights": read_only(heights)}
        return cls._adopting(**views, charge=charge, period=period, _viewed=(peaks, heights), _adjust=adjust)

    def __reduce__(self) -> tuple[type, tuple[Floats, Floats, int, float]]:
        """A copy or a pickle has arrays of its own."""
        return SpinField, (self.peaks, self.heights, self.charge, self.period)

    def magnetisation(self, points: ArrayLike) -> Floats:
        """M = h/2 at some points. Its rise from one point to another is the sum of the spins ±½ between.

        Parameters
        ----------
        points : array_like
            Positions x, in any order. Ascending ones take linear time.

        Returns
        -------
        ndarray of shape (point,)

        Examples
        --------
        >>> sg.SpinField(peaks=[0], heights=[2], charge=2).magnetisation([-1, 0, 1])
        array([0.5, 1. , 0.5])
        """
        points = checks.finite_array("points", points)
        peaks, heights = self._viewed or (self.peaks, self.heights)
        values: Floats = half_heights(peaks[None], heights[None], float(self.charge), points, self.period)[0]
        return self._adjust(points, values) if self._adjust else values


def half_heights(peaks: Floats, heights: Floats, charge: float, points: Floats, period: float) -> Floats:
    """M at the same points for each row of `peaks` and `heights`."""
    result = np.empty((len(peaks), len(points)))
    if period == math.inf or not peaks.size:
        _fill_rows(peaks, heights, charge, points, np.empty(_BLOCK, dtype=np.int64), result)
        return result
    laps = np.floor(points / period + 0.5)
    wrapped = points - laps * period
    # An endless charge leaves nothing of the path that comes from far left.
    _fill_rows(peaks, heights, math.inf, wrapped, np.empty(_BLOCK, dtype=np.int64), result)
    _close_rows(peaks, heights, charge - period / 2, period, wrapped, laps, result)
    return result


@bare_kernel
def _close_rows(
    peaks: Floats, heights: Floats, total: float, period: float, points: Floats, laps: Floats, result: Floats
) -> None:
    """Add the slopes that cross the seam of a ring, and its `total` magnetisation for each lap."""
    for k, row in enumerate(result):
        falling = 0.5 * (heights[k, -1] + peaks[k, -1] - period) - total
        rising = 0.5 * (heights[k, 0] - peaks[k, 0] - period) + total
        for i, x in enumerate(points):
            row[i] = max(row[i], falling - 0.5 * x, rising + 0.5 * x) + laps[i] * total


@bare_kernel
def _fill_rows(
    peaks: Floats, heights: Floats, charge: float, points: Floats, passed: Array, result: Floats
) -> None:
    for k in range(len(peaks)):
        start = stop = 0
        if IN_VECTORS:
            start, stop = _sweep(peaks[k], heights[k], points, result[k])
        _bisect(peaks[k], heights[k], charge, points[:start], passed, result[k])
        _bisect(peaks[k], heights[k], charge, points[stop:], passed, result[k][stop:])


@bare_kernel
def _sweep(peaks: Floats, heights: Floats, points: Floats, result: Floats) -> tuple[int, int]:
    """Walk along the peaks with a vector of points at a time, and return which points that has served.

    They must ascend and lie close together. Those near or beyond the outermost peaks are left out.
    """
    descents, inner = 0, len(peaks) - WINDOW - LANES
    for k in range(len(points) - 1):
        descents += points[k] > points[k + 1]
    if descents or inner < 1:
        return 0, 0
    start = first_above(points, 0, len(points), peaks[0])
    stop = first_above(points, start, len(points), np.nextafter(peaks[inner], -np.inf))
    stop -= (stop - start) % LANES
    if stop == start:
        return 0, 0
    known = first_above(peaks, 1, inner + 1, points[start])
    last = first_above(peaks, known, inner + 1, points[stop - 1])
    if last - known > _MOST_PEAKS_A_POINT * (stop - start):
        return 0, 0

    for k in range(start, stop, LANES):
        x, farthest = load(points, k), points[unsigned(k + LANES - 1)]
        left = load(_ZEROS, 0) + (known - 1)
        while True:
            for n in range(LANES):
                left = where(peaks[unsigned(known + n)] > x, left, left + 1)
            if peaks[unsigned(known + LANES - 1)] > farthest or known + LANES > last:
                break
            known += LANES
        known = min(known + LANES - count_bits(bits(load(peaks, known) > farthest)), last)
        near, high = load_windows(peaks, left), load_windows(heights, left)
        falling, rising = high[0] - (x - near[0]), high[1] - (near[1] - x)
        store(result, k, 0.5 * where(rising > falling, rising, falling))
    return start, stop


@bare_kernel
def _bisect(
    peaks: Floats, heights: Floats, charge: float, points: Floats, passed: Array, result: Floats
) -> None:
    def count_passed_peaks(block: Floats, first: int, last: int) -> None:
        """Bisect for all of `block` in step, given that each point has passed `first` to `last` peaks."""
        passed[:] = first
        choices = last - first + 1
        while choices > 1:
            half = choices >> 1
            for k in range(len(block)):
                known = passed[k]
                passed[k] = select(peaks[unsigned(known + half - 1)] <= block[k], known + half, known)
            choices -= half

    for start in range(0, len(points), _BLOCK):
        block = points[start : start + _BLOCK]
        low = high = block[0]
        for x in block:
            low, high = min(low, x), max(high, x)
        count_passed_peaks(
            block, first_above(peaks, 0, len(peaks), low), first_above(peaks, 0, len(peaks), high)
        )
        for k in range(len(block)):
            x, right = block[k], passed[k]
            left = unsigned(max(right - 1, 0))
            height = heights[left] - (x - peaks[left]) if right > 0 else -(x + charge)
            if right < len(peaks):
                height = max(height, heights[unsigned(right)] - (peaks[unsigned(right)] - x))
            result[unsigned(start + k)] = 0.5 * height
