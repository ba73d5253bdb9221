"""The field of spins ±½ whose path H(x) has a peak at every particle.

It is this project's construction, and not part of arXiv:2603.02171. docs/solver.md derives it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats
from solitongas.dynamics import checks
from solitongas.dynamics.jit import kernel, select, unsigned

# Points that are looked up together, so that no comparison waits for the one before it.
_BLOCK = 32


@dataclass(frozen=True, eq=False)
class SpinField:
    """The spins at one time, as a path H(x) of slope 1 where the spin is up and −1 where it is down.

    peaks: the positions of all particles, ascending.
    heights: H at those peaks.
    charge: Q, the sum of all sizes. Far to the left, H = −x − Q.
    """

    peaks: Floats
    heights: Floats
    charge: int

    def __post_init__(self) -> None:
        arrays = {name: checks.finite_array(name, getattr(self, name)) for name in ("peaks", "heights")}
        checks.require_equal_lengths(**arrays)
        for name, array in arrays.items():
            object.__setattr__(self, name, array)

    def magnetisation(self, points: ArrayLike) -> Floats:
        """M = H/2 at `points`, in a new array. M(b) − M(a) is the sum of the spins between a and b.

        The points may come in any order. Ascending ones take linear time.
        """
        return _half_heights(
            self.peaks, self.heights, float(self.charge), checks.finite_array("points", points)
        )


@kernel
def _half_heights(peaks: Floats, heights: Floats, charge: float, points: Floats) -> Floats:
    result, passed = np.empty(len(points)), np.empty(_BLOCK, dtype=np.int64)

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

    ends = np.empty(2)
    for start in range(0, len(points), _BLOCK):
        block = points[start : start + _BLOCK]
        low = high = block[0]
        for x in block:
            low, high = min(low, x), max(high, x)
        ends[0], ends[1] = low, high
        count_passed_peaks(ends, 0, len(peaks))
        count_passed_peaks(block, passed[0], passed[1])
        for k in range(len(block)):
            x, right = block[k], passed[k]
            left = unsigned(max(right - 1, 0))
            height = heights[left] - (x - peaks[left]) if right > 0 else -(x + charge)
            if right < len(peaks):
                height = max(height, heights[unsigned(right)] - (peaks[unsigned(right)] - x))
            result[unsigned(start + k)] = 0.5 * height
    return result
