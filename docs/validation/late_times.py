"""The spin transfer of the box, the open sample and the infinite gas, in one figure and one table."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from solitongas import reference
from solitongas.figures.spins import spin_shape
from solitongas.figures.tables import Gas, RunTables, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.recipes import Recipe
from solitongas.figures.toolkit.sheet import Sheet
from solitongas.reference.anomalous import ANOMALOUS_KURTOSIS
from solitongas.storage.layout import Layout

FIGURE = Path("results-infinite/late_times.png")
RUNS = {
    "paper": "box",
    "long": "open sample",
    "infinite": "infinite gas",
    "infinite-diffusive": "infinite gas",
}
LOOKS = {
    "box": style.Look(style.GREY, "^"),
    "open sample": style.Look(style.VERMILION, "s"),
    "infinite gas": style.Look(style.BLUE, "o"),
}
FIRST_TIME = 300
# From here on, the distributions of the infinite gas are averaged.
LATE = 1e9


def run(name: str) -> RunTables:
    return RunTables(Layout(Path(f"results-{name}")))


def gases(delta: float) -> dict[str, Gas]:
    """Of those runs that have been done."""
    done = (name for name in RUNS if Layout(Path(f"results-{name}")).summary.exists())
    return {RUNS[name]: gas for name in done for gas in run(name).gases if gas.delta == delta}


def with_error(value: float, error: float) -> str:
    """As in 0.1423(4)."""
    if not math.isfinite(value + error):
        return ""
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f}({error * 10**decimals:.0f})".replace("-", "−")


def transfer(gas: Gas) -> pd.DataFrame:
    """With the `amplitude`: the variance over t^(2/3) at Δ = 1, and else over its law."""
    rows = gas.rows("spin_transfer").query(f"time >= {FIRST_TIME} and in_bulk == 1")
    unit = rows["time"] ** (2 / 3) if gas.delta == 1 else rows["variance_theory"]
    return rows.assign(amplitude=rows["variance"] / unit, amplitude_error=rows["variance_error"] / unit)


def spin_table() -> list[list[str]]:
    rows = [["$t$", r"$\langle\delta M^2\rangle/t^{2/3}$", "exponent", "excess kurtosis"]]
    for _, row in transfer(gases(1)["infinite gas"]).iloc[1:].iterrows():
        cells = (with_error(row[c], row[f"{c}_error"]) for c in ("amplitude", "exponent", "kurtosis"))
        rows.append([f"$10^{{{math.log10(row['time']):.0f}}}$", *cells])
    return rows


def _against_time(sheet: Sheet, delta: float, column: str, label: str):
    panel = sheet.panel(f"Δ = {delta}", "$t$", label, y="linear")
    for name, gas in gases(delta).items():
        panel.estimates(transfer(gas), "time", column, LOOKS[name], name, joined=False)
    return panel


def _pooled(histograms: pd.DataFrame) -> pd.DataFrame:
    """The mean over times, bin by bin. Each time has points of its own, so their errors are independent."""
    each = pd.concat(spin_shape.over_gaussian(rows) for _, rows in histograms.groupby("time"))
    width = np.diff(each["standardised"])[0]
    bins = each.groupby((each["standardised"] / width).round())
    errors = bins["density_error"].agg(lambda errors: np.linalg.norm(errors) / len(errors))
    return bins[["standardised", "density"]].mean().assign(density_error=errors)


def _shapes(sheet: Sheet) -> None:
    """The infinite gas beside each sample, at the time nearest to that sample's last, and then alone."""
    found = gases(1)
    infinite = found.pop("infinite gas").rows("spin_distributions")
    if found:
        panel = spin_shape.over_gaussian_panel(sheet, "Δ = 1, where they overlap")
    for (name, gas), colour in zip(found.items(), style.DISTINCT[2:], strict=False):
        rows = gas.rows("spin_distributions").query("in_bulk == 1")
        last = rows["time"].max()
        nearest = infinite["time"].iloc[np.abs(np.log(infinite["time"] / last)).argmin()]
        for label, table, time, look in (
            (name, rows, last, LOOKS[name]),
            ("infinite gas", infinite, nearest, style.Look(colour, "o")),
        ):
            ratios, label = (
                spin_shape.over_gaussian(where(table, time=time)),
                f"{label}, $t$ = {number(time)}",
            )
            panel.estimates(ratios, "standardised", "density", look, label, joined=table is rows)
        panel.level(1, style.SOLID)
    late = infinite.query(f"time >= {min(LATE, infinite['time'].max())}")
    panel = spin_shape.over_gaussian_panel(sheet, "Δ = 1, late")
    label = rf"infinite gas, $t \geq$ {number(late['time'].min())}"
    panel.estimates(_pooled(late), "standardised", "density", LOOKS["infinite gas"], label)
    panel.level(1, style.SOLID, "Gaussian")


def draw(infinite: RunTables) -> Sheet:
    sheet = Sheet(columns=2)
    _against_time(sheet, 1, "amplitude", r"$\langle\delta M^2\rangle/t^{2/3}$")
    growth = _against_time(sheet, 1, "exponent", r"running exponent of $\langle\delta M^2\rangle$")
    growth.level(2 / 3, style.PAPERS_LAW, "2/3, KPZ")
    shape = _against_time(sheet, 1, "kurtosis", r"excess kurtosis of $\delta M$")
    shape.level(reference.baik_rains_moments().excess_kurtosis / 2, style.DOTTED, "two Baik–Rains modes")
    shape.level(0, style.SOLID, "Gaussian")
    _shapes(sheet)
    covariances = infinite.gases[0].rows("spin_covariance").groupby("time")
    members = {f"infinite gas, $t$ = {number(t)}": rows for t, rows in list(covariances)[::-3][2::-1]}
    spin_shape.draw_covariance(sheet, "Δ = 1", members)
    law = _against_time(sheet, 8, "amplitude", r"$\langle\delta M^2\rangle$ over $\chi\sqrt{2rt/\pi}$")
    law.level(1, style.PAPERS_LAW, "anomalous law")
    shape = _against_time(sheet, 8, "kurtosis", r"excess kurtosis of $\delta M$")
    shape.level(ANOMALOUS_KURTOSIS, style.PAPERS_LAW, "anomalous law")
    return sheet


if __name__ == "__main__":
    FIGURE.write_bytes(Recipe("Late times", "", (), draw).files(run("infinite"))["png"])
    print(f"The figure is {FIGURE}")
