"""The open runs side by side: the spin field to the latest times."""

import math

import numpy as np
import pandas as pd

from solitongas import reference
from solitongas.figures import style
from solitongas.figures.selection import by_band
from solitongas.figures.sheet import Recipe, Sheet
from solitongas.figures.tables import RunTables

Table = list[list[str]]

# In the Heisenberg chain, by a 46-qubit experiment (arXiv:2306.09333).
MEASURED_KURTOSIS = -0.05


def with_error(value: float | None, error: float | None) -> str:
    if value is None or error is None or not math.isfinite(value + error):
        return ""
    digits = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{digits}f} ± {error:.{digits}f}".replace("-", "−")


def cell(row: pd.Series, column: str) -> str:
    return with_error(row[column], row[f"{column}_error"])


def _spins(run: RunTables, gas: int = 0) -> pd.DataFrame:
    return run.gases[gas].rows("spin_transfer").set_index("time", drop=False)


def spin_table(long: RunTables, longer: RunTables) -> Table:
    rows = [["t", "Δ = 1: ⟨δM²⟩", "exponent", "kurtosis", "Δ = 8: ⟨δM²⟩ over the law", "kurtosis"]]
    for time in 10.0 ** np.arange(2, 8):
        is_long = time <= long.config.t_max
        row, others = _spins(long if is_long else longer).loc[time], ["", ""]
        if is_long:
            other = _spins(long, 1).loc[time]
            share = other[["variance", "variance_error"]] / other["variance_theory"]
            others = [with_error(*share), cell(other, "kurtosis")]
        rows.append([f"{time:,.0f}", *(cell(row, c) for c in ("variance", "exponent", "kurtosis")), *others])
    return rows


def _spin_panels(sheet: Sheet, long: RunTables, longer: RunTables) -> None:
    members = {"make long": _spins(long).query("time >= 100"), "make longer": _spins(longer)}
    growth = sheet.panel(
        "Δ = 1, spin field", "$t$", r"running exponent of $\langle\delta M^2\rangle$", y="linear"
    )
    growth.family(members, "time", "exponent")
    growth.level(2 / 3, style.PAPERS_LAW, "2/3, KPZ")
    shape = sheet.panel("Δ = 1, spin field", "$t$", r"excess kurtosis of $\delta M$", y="linear")
    shape.family(members, "time", "kurtosis")
    shape.level(reference.baik_rains_moments().excess_kurtosis / 2, style.DOTTED, "two Baik–Rains modes")
    shape.level(0, style.SOLID, "Gaussian")
    shape.level(MEASURED_KURTOSIS, style.DASHED, "46 qubits")


def _tails_panel(sheet: Sheet, long: RunTables) -> None:
    gas, members = long.gases[0], {}
    panel = sheet.panel("Δ = 1, spin field", r"$x/\lambda$", r"$\lambda\,C(x,t)$", x="linear")
    for _, fit in gas.rows("spin_weights").query("time > 0").iterrows():
        width, rows = (
            fit["kpz_width"] * fit["time"] ** (2 / 3),
            gas.rows("spin_correlation", time=fit["time"]),
        )
        scaled = {name: rows[name] * width for name in ("correlation", "correlation_error")}
        members[f"$t$ = {fit['time']:,.0f}"] = rows.assign(x=rows["x"] / width, **scaled).query("0 <= x <= 3")
    panel.family(members, "x", "correlation", joined=False)
    x = np.linspace(0, 3, 100)
    panel.curve(x, reference.kpz_scaling_function(x) / 4, style.PAPERS_LAW, r"$\chi\,f_{\mathrm{KPZ}}$")


def recipe(longer: RunTables) -> Recipe:
    def draw(long: RunTables) -> Sheet:
        sheet = Sheet(columns=2)
        _spin_panels(sheet, long, longer)
        _tails_panel(sheet, long)
        panel = sheet.panel("Δ = 1, single particles", "$t/s^3$", r"skewness of $\sigma\,\delta x$")
        bands = by_band(long.gases[0], 5).items()
        panel.family(
            {k: rows.query("0.003 <= scaled_time <= 30") for k, rows in bands}, "scaled_time", "skewness"
        )
        panel.level(reference.baik_rains_moments().skewness, style.PAPERS_LAW, "Baik–Rains")
        return sheet

    return Recipe("Late times", "", ("spin_transfer", "spin_correlation", "bands"), draw)
