"""Tick marks that stay few and short, whatever range a run gives an axis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axis import Axis

# Every tick costs matplotlib milliseconds, and a wider axis reads well without them.
_MOST_DECADES_WITH_MINOR_TICKS = 3


def _power(value: float, digits: int = 4) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    factor = {"1": "", "-1": "-"}.get(short := f"{float(mantissa):g}", rf"{short}{{\times}}")
    return f"${factor}10^{{{int(exponent)}}}$"


def number(value: float, digits: int = 4) -> str:
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{float(f'{value:.{digits}g}'):g}".replace("-", "−")
    return _power(value, digits)


def _subdivisions(low: float, high: float, multiples: Sequence[int]) -> list[float]:
    from matplotlib.ticker import LogLocator

    values = np.unique(LogLocator(subs=multiples, numticks=1000).tick_values(low / 10, high * 10))
    return [value for value in values.tolist() if low * (1 - 1e-9) <= value <= high]


def _decades(low: float, high: float) -> list[float]:
    return _subdivisions(low, high, (1,))


def _label(axis: Axis, values: list[float]) -> None:
    """As decimals if they are short and span few decades, otherwise as powers of ten."""
    sizes = [abs(value) for value in values if value] or [1]
    is_short = min(sizes) > 0.0015 and max(sizes) < min(1000, 99 * min(sizes))
    axis.set_ticks(values, [number(value) if is_short or value == 0 else _power(value) for value in values])


def _logarithmic(axis: Axis, low: float, high: float, most: int, minor: bool) -> None:
    decades = _decades(low, high)
    values = _subdivisions(low, high, (1, 2, 5) if most > 4 else (1, 3))
    if len(decades) > 2 or (len(decades) == 2 and len(values) > min(most, 6)):
        stride = math.ceil(len(decades) / most)
        values = [decade for decade in decades if round(math.log10(decade)) % stride == 0]
    if len(values) < 2 < high / low:
        values = _subdivisions(low, high, (1, 2, 5))
    if len(values) >= 2 or high / low > 3:
        _label(axis, values)
    else:
        _linear(axis, low, high, min(most - 1, 4))
    is_dense = minor and len(decades) <= _MOST_DECADES_WITH_MINOR_TICKS
    between = _subdivisions(low, high, range(2, 10)) if is_dense else decades
    between = [value for value in between if value not in values]
    axis.set_ticks(between, [""] * len(between), minor=True)


def _linear(axis: Axis, low: float, high: float, most: int) -> None:
    from matplotlib.ticker import MaxNLocator

    has_long_labels = not 1e-2 < max(-low, high) < 1e5
    is_matrix = bool(axis.axes.images)
    locator = MaxNLocator(min(most, 4) if has_long_labels else most, steps=[1, 2, 5, 10], integer=is_matrix)
    spaced = np.asarray(locator.tick_values(low, high))
    spaced[np.abs(spaced) < 1e-9 * (high - low)] = 0
    values = [value for value in spaced.tolist() if low <= value <= high]
    axis.set_ticks(values, [number(value, 6) for value in values])


def _signed_logarithmic(axis: Axis, low: float, high: float, most: int) -> None:
    linear = axis.get_transform().linthresh  # type: ignore[attr-defined]
    below, above = (_decades(linear, max(linear, end)) for end in (-low, high))
    stride = math.ceil((len(below) + len(above) + 1) / (most + 2))
    values = [*(-decade for decade in below[::stride][::-1]), 0.0, *above[::stride]]
    _label(axis, [value for value in values if low <= value <= high])
    axis.set_ticks([], minor=True)


def place(axis: Axis, most: int, minor: bool = True) -> None:
    """Give an axis whose limits are final about `most` labelled ticks at the most."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log":
        _logarithmic(axis, low, high, most, minor)
    elif axis.get_scale() == "symlog":
        _signed_logarithmic(axis, low, high, most)
    else:
        _linear(axis, low, high, most)
