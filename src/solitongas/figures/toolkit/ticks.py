"""matplotlib's locators, held to a few round values whatever range a run gives an axis.

This module imports matplotlib as it loads, so import it within a function.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis

from solitongas.figures.toolkit.numbers import number, power

# Enough for any zoom, and too few for rounding errors to show.
_DIGITS = 12
# For a locator that must not skip a decade.
_UNLIMITED = 1000
# In units of the font's size.
_SIGN_WIDTH, _LABEL_HEIGHT = 0.7, 1.1


def _offers(scale: str, linear_within: float, low: float, high: float, most: int) -> Iterator[Any]:
    """Sets of ticks from matplotlib's locators, the best first. The last is evenly spaced."""
    every_decade = ticker.LogLocator(numticks=_UNLIMITED)
    if scale == "log":
        decades = np.asarray(every_decade.tick_values(low, high))
        if high > 2 * low and np.count_nonzero((low <= decades) & (decades <= high)) < 3:
            for multiples in ((1, 2, 5), (1, 3)):
                yield ticker.LogLocator(subs=multiples, numticks=_UNLIMITED).tick_values(low, high)
        yield from (decades[np.log10(decades).round() % step == 0] for step in range(1, len(decades)))
    elif scale == "symlog":
        decades = np.asarray(every_decade.tick_values(linear_within, 10 * max(-low, high, linear_within)))
        decades = decades[decades > linear_within / 2]
        yield from (np.r_[-decades[::step][::-1], 0, decades[::step]] for step in range(1, len(decades)))
    has_long_labels = not 1e-2 < max(-low, high) < 1e5
    bins = min(most, 4) if has_long_labels else most
    yield ticker.MaxNLocator(bins, steps=[1, 2, 5, 10]).tick_values(low, high)


def _first_that_fits(scale: str, linear_within: float, low: float, high: float, most: int) -> list[float]:
    for offer in _offers(scale, linear_within, low, high, most):
        values = [value for value in offer.tolist() if low <= value <= high]
        if 2 <= len(values) <= most:
            break
    return values[::2] if len(values) > most + 1 else values


def _labels(values: list[float], scale: str) -> list[str]:
    """Decimals where they are short. A logarithmic axis of many decades has powers of ten throughout."""
    sizes = [abs(value) for value in values if value] or [1]
    are_decades = np.allclose(np.log10(sizes), np.log10(sizes).round())
    least, largest = (0.01, 100) if are_decades else (0.001, 50_000)
    is_short = least <= min(sizes) and max(sizes) <= largest and not (are_decades and len(set(sizes)) > 2)
    if is_short or scale == "linear":
        return [number(value, _DIGITS) for value in values]
    return [power(value, _DIGITS) if value else "0" for value in values]


class _FewTicks(ticker.Locator):
    """Chooses among matplotlib's locators, by the present limits and length of its axis.

    Any one of them leaves a logarithmic axis of about a decade with a single label, or with crowded ones.
    """

    axis: Axis

    def __init__(self, most: int, of_scale: ticker.Locator) -> None:
        self._most, self._of_scale = most, of_scale
        self._last: tuple[object, list[float]] = None, []

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._of_scale.nonsingular(v0, v1)

    def __call__(self) -> list[float]:
        axes, (low, high) = self.axis.axes, sorted(self.axis.get_view_interval())
        points = (axes.bbox.width if self.axis is axes.xaxis else axes.bbox.height) * 72 / axes.figure.dpi
        state = low, high, round(points / float(self.axis.majorTicks[0].label1.get_fontsize()), 1)
        # matplotlib asks for the ticks of an axis many times while it lays out and draws a figure.
        if state != self._last[0]:
            self._last = state, self._apart(*state)
        return list(self._last[1])

    def _apart(self, low: float, high: float, length: float) -> list[float]:
        """The first set whose labels do not touch. `length` is that of the axis, in units of their size."""
        scale, transform = self.axis.get_scale(), self.axis.get_transform()
        is_x, linear_within = self.axis is self.axis.axes.xaxis, getattr(transform, "linthresh", 0)
        most = min(self._most, max(3, self.axis.get_tick_space() + 1))
        if scale == "symlog" and not is_x:
            most += 2  # both signs need labels, and these stack more closely than matplotlib allows for
        for fewer in range(most, 1, -1):
            values = _first_that_fits(scale, linear_within, low, high, fewer)
            start, stop, *places = transform.transform(np.array([low, high, *values], dtype=float))
            signs = np.array([len(re.sub(r"\\time|[${}^]", "", label)) for label in _labels(values, scale)])
            needed = _SIGN_WIDTH * (signs[1:] + signs[:-1]) / 2 if is_x else _LABEL_HEIGHT
            if len(values) > 1 and np.all(np.diff(places) * length >= needed * (stop - start)):
                return values
        values = _first_that_fits(scale, linear_within, low, high, most)
        return values[:: max(1, len(values) - 1)]


class _ShortLabels(ticker.Formatter):
    axis: Axis

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(x, _DIGITS)

    def format_ticks(self, values: list[float]) -> list[str]:
        return _labels(values, self.axis.get_scale())


def place(axis: Axis, most: int) -> None:
    """Give an axis about `most` labelled ticks at the most, which follow its limits and its length."""
    axis.set_major_locator(_FewTicks(most, axis.get_major_locator()))
    axis.set_major_formatter(_ShortLabels())
    axis.set_minor_locator(ticker.NullLocator())  # They would take an eighth of the work of drawing.
