"""Figure 4: the distributions of the charge transfer, with the growth of their variances as insets."""

import pandas as pd

from solitongas.figures import distributions, style
from solitongas.figures.panel import share_y
from solitongas.figures.sheet import Recipe, Sheet
from solitongas.figures.tables import Gas, Run, where
from solitongas.figures.ticks import number


def _draw_transfer(
    sheet: Sheet, gas: Gas, title: str, symbol: str, histograms: pd.DataFrame, growth: pd.DataFrame
) -> None:
    """`growth` has the columns time, variance, variance_error and ballistic_variance_theory."""
    run, scaled = gas.run, rf"{symbol}/\sigma_t"
    panel = sheet.panel(f"{gas.name}, {title}", f"${scaled}$", rf"$\mathcal{{P}}_t({scaled})$", x="linear")
    # The times of the whole table, so that each has one look in all panels.
    times = sorted(run.table("transfer_distributions")["time"].unique())
    members = {f"$t$ = {number(time)}": where(histograms, time=time) for time in times}
    distributions.draw_histograms(panel, run, members, "anomalous" if run.is_papers_gas else None)
    if panel.has_data:
        # The peak moves left of the middle, which leaves the inset a corner of its own.
        left, right = panel.axes.dataLim.intervalx
        panel.axes.set_xlim(1.05 * left, max(1.05 * right, right + 0.25 * (right - left)))

    inset = panel.add_inset("$t$", r"$\sigma_t^2$", "log")
    inset.estimates(growth, "time", "variance", style.Look(style.BLUE, "o"), r"inset: $\sigma_t^2$")
    if inset.has_data and run.is_papers_gas:
        (first, last), top = inset.axes.dataLim.intervalx, inset.axes.dataLim.ymax
        inset.power_law((last, 3 * top), first, 1 / gas.z, style.DASHED, r"inset: $\propto t^{1/z}$")
    inset.curve(growth["time"], growth["ballistic_variance_theory"], style.DOTTED, "inset: ballistic theory")


def draw(run: Run) -> Sheet:
    sheet = Sheet(columns=2, height=1.62, shared_legend=True)
    for gas in run.gases:
        sheet.new_row()
        for s in sorted({min(s, run.config.s_max) for s in run.config.shown_species}):
            rows = gas.rows("screening", species=s)
            growth = rows.assign(
                variance=rows["transfer_variance"],
                variance_error=rows["transfer_variance_error"],
                ballistic_variance_theory=gas.theory("transfer_rate_theory").loc[s] * rows["time"],
            )
            histograms = gas.rows("transfer_distributions", quantity="species", species=s)
            _draw_transfer(sheet, gas, f"species $s$ = {s}", r"\delta m_s", histograms, growth)
        for cutoff in run.cutoffs:
            histograms = gas.rows("transfer_distributions", quantity="total", species=cutoff)
            growth = gas.rows("total_transfer", cutoff=cutoff)
            _draw_transfer(sheet, gas, f"total, {run.cutoff_name(cutoff)}", r"\delta m", histograms, growth)
    share_y(sheet.panels)
    return sheet


FIGURE = Recipe(
    "Distributions of the charge transfer",
    "δm_s of the species that the config names, and the total δm, each about its predicted mean and divided "
    "by its standard deviation σ_t. The total is summed over all species, and again only up to the cutoff "
    "named on the panel, since one rare large particle can outweigh all others. The Gaussian and, for the "
    "paper's gas, its anomalous law have unit variance and no free parameter. Insets: the variance against "
    "time, with the ballistic long-time theory, which may lie below the frame, and for the paper's gas the "
    "slope t^(1/z), with z = 3/2 at Δ = 1 and 2 at Δ > 1.",
    ("transfer_distributions", "screening", "total_transfer", "species_theory", "reference_curves"),
    draw,
)
