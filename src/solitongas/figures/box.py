"""Saying in a figure where the box shows."""

from __future__ import annotations

from typing import Any

from solitongas.figures.tables import Gas, RunTables
from solitongas.figures.toolkit.panel import Panel

_DAGGER = "†"


def band_label(first: Any, last: float | None = None) -> str:
    """The label of one species, or of a band of several."""
    return f"$s$ = {first:g}" + (f"–{last:g}" if last and last > first else "")


def size_label(gas: Gas, first: float, last: float | None = None) -> str:
    """The label of these species, with a dagger if the box holds too few partners of their size."""
    is_too_large = gas.is_isotropic and (last or first) > gas.boundary.largest_size
    return band_label(first, last) + (_DAGGER if is_too_large else "")


def explain_sizes(panel: Panel, gas: Gas, meaning: str = "too large for this box") -> None:
    """Add the meaning of the mark of `size_label` to a legend that has one."""
    if any(_DAGGER in label for label in panel.legend):
        panel.explain(f"{_DAGGER} {meaning}", {"linestyle": ""})


def show_largest_size(panel: Panel, gas: Gas) -> None:
    """On a panel whose x is the size, draw the line beyond which sizes are too large for the box."""
    limit = gas.boundary.largest_size
    if gas.is_isotropic and panel.has_data and limit < panel.axes.dataLim.xmax:
        stroke = {"color": "black", "linestyle": (0, (2, 2)), "linewidth": 0.6}
        panel.axes.axvline(limit, 0, 1, **stroke)
        panel.explain("larger sizes are too large for this box", stroke)


def note(run: RunTables, affected: str) -> str:
    """A sentence for below the figure, if the run was asked to measure more than the bulk."""
    if run.gases[0].boundary.measures_bulk:
        return ""
    return f"With region: all, every particle counts, and at late times the ends bias {affected}."
