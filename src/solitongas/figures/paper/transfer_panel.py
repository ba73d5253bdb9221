"""The distribution of one transfer at several times, with the growth of its variance as an inset."""

from __future__ import annotations

from typing import TYPE_CHECKING

from solitongas.figures import selection
from solitongas.figures.paper import distributions
from solitongas.figures.tables import Gas, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd


def draw_transfer(
    sheet: Sheet, gas: Gas, title: str, symbol: str, histograms: pd.DataFrame, growth: pd.DataFrame
) -> None:
    """`growth` has the columns time, variance, variance_error and ballistic_variance_theory."""
    run, scaled = gas.run, rf"{symbol}/\mathrm{{sd}}"
    panel = sheet.panel(f"{gas.name}, {title}", f"${scaled}$", rf"$\mathcal{{P}}_t({scaled})$", x="linear")
    # The times of the whole table, so that each has one look in all panels.
    times = selection.few_times(run.table("transfer_distributions"))
    members = {f"$t$ = {number(time)}": where(histograms, time=time) for time in times}
    distributions.draw_histograms(panel, run, members, "anomalous" if run.has_chain_exponents else None)
    if panel.has_data:
        # The peak moves left of the middle, which leaves the inset a corner of its own.
        left, right = panel.axes.dataLim.intervalx
        panel.axes.set_xlim(1.05 * left, max(1.05 * right, right + 0.25 * (right - left)))

    inset = panel.add_inset("$t$", "var", "log")
    inset.estimates(growth, "time", "variance", style.Look(style.BLUE, "o"), "inset: variance")
    if inset.has_data and run.has_chain_exponents:
        (first, last), top = inset.axes.dataLim.intervalx, inset.axes.dataLim.ymax
        inset.power_law((last, 3 * top), first, 1 / gas.z, style.DASHED, r"inset: $\propto t^{1/z}$")
    inset.curve(growth["time"], growth["ballistic_variance_theory"], style.DOTTED, "inset: ballistic theory")


def draw_total(sheet: Sheet, gas: Gas, cutoff: int) -> None:
    histograms = gas.rows("transfer_distributions", quantity="total", species=cutoff)
    growth = gas.rows("total_transfer", cutoff=cutoff)
    draw_transfer(sheet, gas, f"total, {gas.run.cutoff_name(cutoff)}", r"\delta m", histograms, growth)
