"""How far the transfer of an infinite gas is from a Gaussian, and its correlation from that of KPZ."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from solitongas.figures import selection
from solitongas.figures.tables import RunTables, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.panel import Panel
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd

_TIMES, _WIDEST = 3, 3


def over_gaussian(histogram: pd.DataFrame) -> pd.DataFrame:
    """A standardised density, bin by bin, over the mean of a Gaussian's in the same bin."""
    x = histogram["standardised"].to_numpy()
    width = x[1] - x[0] if len(x) > 1 else math.nan
    upper, lower = (
        [math.erfc(edge) for edge in (np.abs(x) + side * width) / math.sqrt(2)] for side in (0.5, -0.5)
    )
    gaussian = np.maximum(np.subtract(lower, upper) / (2 * width), 1e-100)
    ratios = {name: histogram[name] / gaussian for name in ("density", "density_error")}
    return histogram.assign(**ratios)[np.abs(x) <= _WIDEST]


def over_gaussian_panel(sheet: Sheet, title: str) -> Panel:
    return sheet.panel(
        title, r"$\delta M$, in standard deviations", "density over a Gaussian's", "linear", "linear"
    )


def draw_covariance(sheet: Sheet, title: str, covariances: Mapping[str, pd.DataFrame]) -> None:
    """The predictions are those of the last member."""
    panel = sheet.panel(
        title, "distance, in spacings of the points", r"correlation of $\delta M$", "linear", "linear"
    )
    members = {label: rows.assign(lag=range(len(rows)))[1:] for label, rows in covariances.items()}
    panel.lack = "it needs more than one cut"
    panel.family(members, "lag", "correlation", joined=False)
    *_, last = members.values()
    for name, colour, shape in (
        ("kpz", style.VERMILION, r"$f_{\mathrm{KPZ}}$"),
        ("gaussian", "black", "Gaussian"),
    ):
        dash: style.Stroke = {
            "color": colour,
            "linestyle": "",
            "marker": "_",
            "markersize": 12,
            "markeredgewidth": 1,
        }
        panel.curve(last["lag"], last[f"{name}_correlation"], dash, f"if $C$ were {shape}", widen=True)


@recipe("The shape of the transfer", "spin_distributions spin_covariance")
def draw(run: RunTables) -> Sheet:
    """Left: the distribution of δM, in units of its standard deviation, over a Gaussian. Right: the
    correlation of δM between two points. The dashes are what C(x,t) would give at the last time if it had
    another shape, with the width that gives the measured variance.
    """
    sheet = Sheet(columns=2, height=2.1)
    for gas in run.gases:
        times = selection.spread(gas.rows("spin_distributions")["time"], _TIMES)
        histograms, covariances = (
            {f"$t$ = {number(time)}": where(gas.rows(table), time=time) for time in times}
            for table in ("spin_distributions", "spin_covariance")
        )
        panel = over_gaussian_panel(sheet, gas.name)
        panel.family(
            {label: over_gaussian(rows) for label, rows in histograms.items()}, "standardised", "density"
        )
        panel.level(1, style.SOLID, "Gaussian")
        draw_covariance(sheet, gas.name, covariances)
    return sheet
