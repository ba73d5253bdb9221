"""Standardised histograms beside the reference laws, as figures 2, 4 and 9 show them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from solitongas.figures import box, selection
from solitongas.figures.tables import Gas, RunTables, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.panel import Panel
from solitongas.figures.toolkit.sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd

_LAWS = {
    "gaussian": ("Gaussian", style.SOLID),
    "baik_rains": ("Baik–Rains", style.PAPERS_LAW),
    "anomalous": ("anomalous law", style.PAPERS_LAW),
}
# However few bins are filled, the axes take in this much of the laws.
_LEAST_REACH, _LEAST_DEPTH = 4.0, 0.01


def _within_reach(rows: pd.DataFrame) -> pd.DataFrame:
    """Sparse bins between well-filled ones stay, or only those that chance has raised would be seen."""
    filled = rows["standardised"][rows["count"] >= selection.FEWEST_IN_BIN]
    return rows[rows["standardised"].between(filled.min(), filled.max())]


def draw_histograms(
    panel: Panel, run: RunTables, members: Mapping[str, pd.DataFrame], law: str | None
) -> None:
    """With a Gaussian, and with `law` if one is named."""
    filled = {label: _within_reach(rows) for label, rows in members.items()}
    panel.family(filled, "standardised", "density", joined=False)
    curves = run.table("reference_curves")
    for name in filter(None, ["gaussian", law]):
        label, stroke = _LAWS[name]
        panel.curve(curves["standardised"], curves[name], stroke, label)
        if panel.has_data:
            panel.axes.update_datalim([(-_LEAST_REACH, _LEAST_DEPTH), (_LEAST_REACH, curves[name].max())])


def _last_time(gas: Gas) -> float:
    return float(max(gas.rows("displacement_distributions")["time"], default=gas.run.config.t_max))


def histogram_species(gas: Gas, time: float | None = None) -> list[int]:
    """The well-filled species whose displacements have a histogram at this time, or at the last."""
    tabulated = set(gas.rows("displacement_distributions")["species"])
    filled = where(selection.filled_species(gas), time=time or _last_time(gas))
    return sorted(tabulated.intersection(filled["species"]))


def displacement_panel(
    sheet: Sheet, gas: Gas, sizes: Sequence[float], title: str = "", time: float | None = None
) -> Panel:
    """The distributions of σ δx at this time, or at the last."""
    time = time or _last_time(gas)
    panel = sheet.panel(
        f"{gas.name}, {title}$t$ = {number(time)}",
        r"$(\sigma\,\delta x - \langle\sigma\,\delta x\rangle)\,/\,\mathrm{sd}$",
        "probability density",
        x="linear",
    )
    rows = gas.rows("displacement_distributions", time=time)
    members = {
        box.size_label(gas, s) + f" ({number(time / s**3, 2)})" * gas.is_isotropic: where(rows, species=s)
        for s in sizes
    }
    draw_histograms(panel, gas.run, members, "baik_rains" if gas.is_isotropic else None)
    if gas.is_isotropic:
        panel.explain("in brackets: $t/s^3$", {"linestyle": ""})
    box.explain_sizes(panel, gas)
    return panel
