"""A run that starts out of equilibrium, in fixed bins of x: its means and its correlations."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from solitongas.figures import selection
from solitongas.figures.tables import Gas, RunTables, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd

_TIMES, _SPAN_OF_TIMES, _MOST_SPECIES = 2, 4, 3
_LABELS = {
    "density": "density",
    "current": r"density of $\lambda v_s$",
    "energy": r"density of $(\lambda v_s)^2/2$",
}
_LACK = "too few bins or realisations"


def _by_time(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    times = selection.spread(rows["time"][rows["time"] >= rows["time"].max() / _SPAN_OF_TIMES], _TIMES)
    return {f"$t$ = {number(time)}": where(rows, time=time) for time in [0.0, *times]}


def _draw_means(sheet: Sheet, gas: Gas) -> None:
    sizes = np.unique(gas.rows("local_profile").query("density > 0")["species"]).tolist() or [1]
    for size in sizes[: _MOST_SPECIES if gas.run.model.own_densities else 1]:
        members = _by_time(gas.rows("local_profile", species=size))
        has_theory = any(rows["density_theory"].notna().any() for rows in members.values())
        title = gas.name if gas.run.model.s_max == 1 else f"{gas.name}, $s$ = {size}"
        for column, label in _LABELS.items():
            panel = sheet.panel(title, "$x$", label, "linear", "linear")
            panel.family(members, "x", column, joined=not has_theory)
            for rows in members.values():
                line = style.SOLID | {"linewidth": 0.5}
                panel.curve(rows["x"], rows[f"{column}_theory"], line, "Euler")


def _draw_covariance(sheet: Sheet, gas: Gas) -> None:
    rows = gas.rows("local_covariance")
    x = np.unique(rows["x"])
    # Within a bin and across an edge, the thermal correlations would outweigh those of long range.
    is_apart = np.abs(np.searchsorted(x, rows["x"]) - np.searchsorted(x, rows["y"])) > 1
    members = _by_time(rows.assign(covariance=rows["covariance"].where(is_apart)))
    shown = [list(members.items())[k] for k in (0, -1)]
    deepest = np.nan_to_num(np.abs([rows["covariance"] for _, rows in shown])).max()
    power, edges = int(np.floor(np.log10(deepest or 1))), gas.run.config.profile_edges or x
    for label, own in shown:
        panel = sheet.panel(f"{gas.name}, {label}", "$x$", "$y$", "linear", "linear")
        panel.lack = _LACK
        if deepest:
            values = own.pivot(index="y", columns="x", values="covariance") / 10**power
            image = panel.axes.pcolormesh(edges, edges, values, cmap="RdBu_r", rasterized=True)
            image.set_clim(-deepest / 10**power, deepest / 10**power)
            panel.axes.set_facecolor("0.75")
            panel.has_data, panel.colours = True, (image, f"covariance / $10^{{{power}}}$")
    middle = x[len(x) // 2]
    panel = sheet.panel(f"{gas.name}, $y$ = {number(middle)}", "$x$", "covariance", "linear", "linear")
    panel.lack = _LACK
    panel.family({label: where(own, y=middle) for label, own in members.items()}, "x", "covariance")
    panel.level(0, {"color": style.GREY, "linewidth": 0.4})


@recipe("Local means and correlations", "local_profile local_covariance")
def draw(run: RunTables) -> Sheet:
    """Above: the densities of particles, of their bare velocity and of half its square, for the smallest
    species. For a profile, the black lines are Euler's hydrodynamics in the same bins, with nothing fitted.
    Below: the covariance of the charge per length at x and at y, at the first and last times, and a cut
    through it with its errors. Equal and neighbouring bins are left out, as thermal correlations rule them.
    """
    sheet = Sheet(columns=3, height=1.6)
    for gas in run.gases:
        _draw_means(sheet, gas)
        _draw_covariance(sheet, gas)
    return sheet
