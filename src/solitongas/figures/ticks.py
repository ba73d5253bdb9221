"""Tick marks that stay few and short, whatever range a run gives an axis."""

import math

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

_MOST_DECADES_WITH_MINOR_TICKS = 5


def _power(value: float, digits: int = 4) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    factor = {1: "", -1: "-"}.get(float(mantissa), rf"{float(mantissa):g}{{\times}}")  # type: ignore[call-overload]
    return f"${factor}10^{{{int(exponent)}}}$"


def number(value: float, digits: int = 4) -> str:
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{float(f'{value:.{digits}g}'):g}".replace("-", "−")
    return _power(value, digits)


def _decades(low: float, high: float) -> list[float]:
    return [10.0**k for k in range(math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high)) + 1)]


def _subdivisions(low: float, high: float, multiples: range | tuple[int, ...]) -> list[float]:
    return [m * decade for decade in _decades(low / 10, high) for m in multiples if low <= m * decade <= high]


def _evenly(low: float, high: float, most: int) -> list[float]:
    values = np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))
    values[np.abs(values) < 1e-9 * (high - low)] = 0
    return [value for value in values.tolist() if low <= value <= high]


def _set_decades(axis: Axis, values: list[float]) -> None:
    axis.set_ticks(values, [number(v) if abs(v) in (0, 1, 10) else _power(v) for v in values])


def _logarithmic(axis: Axis, low: float, high: float, most: int, minor: bool) -> None:
    decades = _decades(low, high)
    if len(decades) >= 2:
        stride = math.ceil(len(decades) / most)
        _set_decades(axis, [decade for decade in decades if round(math.log10(decade)) % stride == 0])
    else:
        values = _subdivisions(low, high, (1, 2, 5) if most > 4 else (1, 3))
        values = values if len(values) >= 2 else _evenly(low, high, min(most, 4))
        axis.set_ticks(values, [number(value) for value in values])
    is_dense = minor and len(decades) <= _MOST_DECADES_WITH_MINOR_TICKS
    between = _subdivisions(low, high, range(2, 10)) if is_dense else decades
    axis.set_ticks(between, [""] * len(between), minor=True)


def _signed_logarithmic(axis: Axis, low: float, high: float, most: int) -> None:
    linear = axis.get_transform().linthresh  # type: ignore[attr-defined]
    below, above = (_decades(linear, max(linear, end)) for end in (-low, high))
    stride = math.ceil((len(below) + len(above) + 1) / (most + 2))
    values = [*(-decade for decade in below[::stride][::-1]), 0.0, *above[::stride]]
    _set_decades(axis, [value for value in values if low <= value <= high])


def place(axis: Axis, most: int, minor: bool = True) -> None:
    """Give an axis whose limits are final about `most` labelled ticks at the most."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log":
        _logarithmic(axis, low, high, most, minor)
    elif axis.get_scale() == "symlog":
        _signed_logarithmic(axis, low, high, most)
    else:
        values = _evenly(low, high, most)
        if max(-low, high) >= 1e5:
            values = _evenly(low, high, min(most, 4))
        axis.set_ticks(values, [number(value, 6) for value in values])
