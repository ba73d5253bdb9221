"""Joins the runs of `make spin-wall` in one figure, and tests whether their shapes collapse on m t^(1/3).

python docs/validation/spin_walls.py FOLDER      reads the runs FOLDER/m*, and writes FOLDER/spin_walls.png
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from solitongas import theory
from solitongas.figures.tables import Gas, RunTables
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.panel import Panel
from solitongas.figures.toolkit.recipes import saved
from solitongas.figures.toolkit.sheet import Sheet
from solitongas.storage.layout import Layout

SCALED = "$m\\,t^{1/3}$"
SHAPES = {"skewness": "skewness", "kurtosis": "excess kurtosis"}
ERRORS_APART = 3


def gases_in(folder: Path) -> dict[float, Gas]:
    runs = [RunTables(Layout(path)) for path in sorted(folder.glob("m*/"))]
    return {run.config.polarisation: run.gases[0] for run in runs}


def transfers(gases: dict[float, Gas]) -> dict[float, pd.DataFrame]:
    tables = {m: gas.rows("spin_junction_transfer") for m, gas in gases.items()}
    return {m: rows.assign(scaled=m * np.cbrt(rows["time"])) for m, rows in tables.items()}


def draw(gases: dict[float, Gas]) -> Sheet:
    def show(panel: Panel, tables: dict[float, pd.DataFrame], x: str, y: str, law: bool = False) -> None:
        looks = panel.family({f"$m$ = {m:g}": rows for m, rows in tables.items()}, x, y, joined=False)
        for rows, look in zip(tables.values(), looks, strict=True) if law else ():
            panel.curve(rows[x], rows[f"{y}_theory"], style.SOLID | {"color": look.colour})

    sheet, tables = Sheet(columns=2, height=2, shared_legend=True), transfers(gases)
    last = min(gas.run.config.t_max for gas in gases.values())
    panel = sheet.panel(f"profile, $t$ = {last:g}", "$x$", "magnetisation per length", "linear", "linear")
    show(
        panel,
        {m: gas.rows("spin_profile", time=last) for m, gas in gases.items()},
        "x",
        "magnetisation",
        True,
    )
    panel = sheet.panel("linear response", SCALED, r"$\langle Q\rangle\,/\,2\mu\,$var$(Q)$", y="linear")
    show(panel, tables, "scaled", "response")
    panel.level(1, style.DASHED, "early law")
    for column, label in (("mean", r"$\langle Q\rangle$"), ("variance", "var$(Q)$")):
        show(sheet.panel(column, "$t$", label), tables, "time", column, law=True)
    for column, label in SHAPES.items():
        show(panel := sheet.panel(label, SCALED, f"{label} of $Q$", y="linear"), tables, "scaled", column)
        panel.level(getattr(theory.SpinWall, f"late_{column}"), style.SOLID, "late law", start=0.6)
    sheet.finish()
    return sheet


def report(tables: dict[float, pd.DataFrame]) -> None:
    """Neighbouring polarisations, where both were measured at the same m t^(1/3)."""
    for column, label in SHAPES.items():
        for low, high in pairwise(tables):
            first, second = (tables[m].set_index(tables[m]["scaled"].round(6)) for m in (low, high))
            gaps = (second[column] - first[column]).dropna()
            errors = np.hypot(first[f"{column}_error"], second[f"{column}_error"])[gaps.index]
            apart = ", ".join(
                f"{t:g}" for t in second["time"][gaps.index][gaps.abs() > ERRORS_APART * errors]
            )
            verdict = f"apart where the second has t = {apart}" if apart else "they collapse"
            worst = (gaps.abs() / errors).idxmax()
            print(
                f"{label}, m = {low:g} and {high:g}, {len(gaps)} points: {verdict}; "
                f"the clearest gap is {gaps[worst]:.2f} ± {errors[worst]:.2f}"
            )


if __name__ == "__main__":
    found = gases_in(folder := Path(sys.argv[1]))
    with style.applied():
        files = saved(draw(found).figure)
    for suffix, content in files.items():
        (folder / f"spin_walls.{suffix}").write_bytes(content)
    report(transfers(found))
    print(f"The figure is {folder / 'spin_walls.png'}")
