"""The distribution of one transfer at several times, and the growth of the variances of several."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from solitongas.figures import selection
from solitongas.figures.paper import distributions
from solitongas.figures.tables import Gas, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.panel import Panel
from solitongas.figures.toolkit.sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd

_BARS_WIDTH = 0.7


def shown_times(gas: Gas) -> list[float]:
    """Those of the whole table, so that each has one look in all panels."""
    return selection.few_times(gas.run.table("transfer_distributions"))


def _by_time(gas: Gas, histograms: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {f"$t$ = {number(time)}": where(histograms, time=time) for time in shown_times(gas)}


def draw_transfer(sheet: Sheet, gas: Gas, title: str, symbol: str, histograms: pd.DataFrame) -> None:
    scaled, law = rf"{symbol}/\mathrm{{sd}}", "anomalous" if gas.run.screens else None
    panel = sheet.panel(f"{gas.name}, {title}", f"${scaled}$", rf"$\mathcal{{P}}_t({scaled})$", x="linear")
    distributions.draw_histograms(panel, gas.run, _by_time(gas, histograms), law)


def draw_counts(sheet: Sheet, gas: Gas, title: str, s: int, histograms: pd.DataFrame) -> None:
    """For a species that crosses so seldom that each bin is one net number of its particles."""
    panel = sheet.panel(f"{gas.name}, {title}", r"$\delta m_s/s$, net crossings", "probability", x="linear")
    members = _by_time(gas, histograms[histograms["count"] >= selection.FEWEST_IN_BIN])
    width = _BARS_WIDTH / len(members)
    for k, ((label, rows), look) in enumerate(zip(members.items(), style.looks(len(members)), strict=True)):
        chances = {name: s * rows[f"transfer_{name}"] for name in ("density", "density_error")}
        rows = rows.assign(x=rows["transfer"] / s + (k + 0.5) * width - _BARS_WIDTH / 2, **chances)
        panel.estimates(rows, "x", "density", look, label, joined=False)
        panel.axes.bar(rows["x"], rows["density"], 0.8 * width, color=look.colour, alpha=0.45, zorder=0.5)


def draw_total(sheet: Sheet, gas: Gas, cutoff: int) -> None:
    histograms = gas.rows("transfer_distributions", quantity="total", species=cutoff)
    draw_transfer(sheet, gas, f"total, {gas.run.cutoff_name(cutoff)}", r"\delta m", histograms)


def draw_variances(panel: Panel, gas: Gas, members: Mapping[str, pd.DataFrame]) -> None:
    """Each member has the columns time, variance, variance_error and ballistic_variance_theory."""
    for (label, rows), colour, symbol in zip(members.items(), style.DISTINCT[:0:-1], "v<>p", strict=False):
        panel.estimates(rows, "time", "variance", style.Look(colour, symbol), label)
        panel.curve(rows["time"], rows["ballistic_variance_theory"], style.DOTTED | {"color": colour})
    panel.explain(f"{gas.run.linear_law} theory", style.DOTTED)
    if panel.has_data and gas.run.screens:
        (first, last), top = panel.axes.dataLim.intervalx, panel.axes.dataLim.ymax
        panel.power_law((last, 4 * top), np.sqrt(first * last), 1 / gas.z, style.DASHED, r"$\propto t^{1/z}$")
