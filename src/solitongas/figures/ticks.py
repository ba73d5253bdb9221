"""Tick marks that stay few and short, whatever range a run gives an axis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from solitongas.arrays import Floats
from solitongas.figures import lettering

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.backend_bases import RendererBase

# A wider axis reads well without them.
_MOST_DECADES_WITH_MINOR_TICKS = 3
_SETTINGS = ("direction", "labelsize", "major.pad", "major.size", "major.width", "minor.size", "minor.width")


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


def _set_major(axis: Axis, values: list[float], labels: list[str]) -> None:
    """Unlike `set_ticks`, this builds no artists."""
    from matplotlib.ticker import FixedFormatter, FixedLocator

    axis.set_major_locator(FixedLocator(values))
    axis.set_major_formatter(FixedFormatter(labels))


def _set_minor(axis: Axis, values: list[float]) -> None:
    from matplotlib.ticker import FixedLocator, NullFormatter

    axis.set_minor_locator(FixedLocator(values))
    axis.set_minor_formatter(NullFormatter())


def _label(axis: Axis, values: list[float]) -> None:
    """As decimals if they are short and span few decades, otherwise as powers of ten."""
    sizes = [abs(value) for value in values if value] or [1]
    is_short = min(sizes) > 0.0015 and max(sizes) < min(1000, 99 * min(sizes))
    _set_major(axis, values, [number(value) if is_short or value == 0 else _power(value) for value in values])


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
    _set_minor(axis, between)


def _linear(axis: Axis, low: float, high: float, most: int) -> None:
    from matplotlib.ticker import MaxNLocator

    has_long_labels = not 1e-2 < max(-low, high) < 1e5
    is_matrix = bool(axis.axes.images)
    locator = MaxNLocator(min(most, 4) if has_long_labels else most, steps=[1, 2, 5, 10], integer=is_matrix)
    spaced = np.asarray(locator.tick_values(low, high))
    spaced[np.abs(spaced) < 1e-9 * (high - low)] = 0
    values = [value for value in spaced.tolist() if low <= value <= high]
    _set_major(axis, values, [number(value, 6) for value in values])


def _signed_logarithmic(axis: Axis, low: float, high: float, most: int) -> None:
    linear = axis.get_transform().linthresh  # type: ignore[attr-defined]
    below, above = (_decades(linear, max(linear, end)) for end in (-low, high))
    stride = math.ceil((len(below) + len(above) + 1) / (most + 2))
    values = [*(-decade for decade in below[::stride][::-1]), 0.0, *above[::stride]]
    _label(axis, [value for value in values if low <= value <= high])
    _set_minor(axis, [])


class Ticks:
    """Draws an axis as matplotlib would, without the five artists that it builds for each tick."""

    def __init__(self, axis: Axis) -> None:
        from matplotlib import rcParams

        self._axis, self._is_x = axis, axis is axis.axes.xaxis
        name = "xtick" if self._is_x else "ytick"
        own = {key: rcParams[f"{name}.{key}"] for key in _SETTINGS}  # type: ignore[index]
        own |= axis.get_tick_params()
        length, self._is_inward = own.get("length", own["major.size"]), own["direction"] == "in"
        self._pad = own.get("pad", own["major.pad"]) + (0 if self._is_inward else length)
        self._values = axis.get_majorticklocs()
        self._marks = [
            (self._values, length, own["major.width"]),
            (axis.get_minorticklocs(), own["minor.size"], own["minor.width"]),
        ]
        texts = axis.get_major_formatter().format_ticks(list(self._values))
        self._labels = [lettering.words(text, own["labelsize"]) for text in texts]
        depths = [label.ascent + label.descent if self._is_x else label.width for label in self._labels]
        #: How far the tick labels extend away from the axis, in points.
        self.labels_depth = max(depths, default=0.0)

    def set_label_beside(self) -> None:
        """Put the axis' own label just beyond those of the ticks."""
        from matplotlib.transforms import ScaledTranslation

        axes = self._axis.axes
        gap = (self._pad + self.labels_depth + self._axis.labelpad) / lettering.POINTS_PER_INCH
        (x, y), (right, up) = ((0.5, 0.0), (0.0, -gap)) if self._is_x else ((0.0, 0.5), (-gap, 0.0))
        shift = ScaledTranslation(right, up, axes.figure.dpi_scale_trans)
        self._axis.set_label_coords(x, y, axes.transAxes + shift)

    def _pixels(self, values: Floats, side: int) -> Floats:
        axes, sides = self._axis.axes, np.full(len(values), side)
        if self._is_x:
            return axes.get_xaxis_transform().transform(np.column_stack([values, sides]))
        return axes.get_yaxis_transform().transform(np.column_stack([sides, values]))

    def draw(self, renderer: RendererBase) -> None:
        from matplotlib.path import Path
        from matplotlib.transforms import Affine2D, IdentityTransform

        point, context = lettering.pixels_per_point(renderer), renderer.new_gc()
        context.set_snap(True)
        mark = Path([(0, 0), (0, 1) if self._is_x else (1, 0)])
        # Outward ticks are those of a colour bar, which has them on one side.
        for side, sign in [(0, 1), (1, -1)] if self._is_inward else [(0, -1)]:
            for values, length, width in self._marks:
                if len(values):
                    context.set_linewidth(width)
                    size, places = Affine2D().scale(sign * length * point), Path(self._pixels(values, side))
                    renderer.draw_markers(context, mark, size, places, IdentityTransform())
        context.restore()
        for label, (x, y) in zip(self._labels, self._pixels(self._values, 0).tolist(), strict=True):
            if self._is_x:
                label.write(renderer, x - point * label.width / 2, y - point * (self._pad + label.ascent))
            else:
                label.write(renderer, x - point * (self._pad + label.width), y - point * label.ascent / 2)
        self._axis.label.draw(renderer)


def place(axis: Axis, most: int, minor: bool = True) -> Ticks:
    """Give an axis whose limits are final about `most` labelled ticks at the most."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log":
        _logarithmic(axis, low, high, most, minor)
    elif axis.get_scale() == "symlog":
        _signed_logarithmic(axis, low, high, most)
    else:
        _linear(axis, low, high, most)
    ticks = Ticks(axis)
    lettering.drawn_by(axis, ticks.draw)
    return ticks
