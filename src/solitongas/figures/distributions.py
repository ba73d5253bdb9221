"""Standardised histograms beside the reference laws, as figures 2, 4 and 9 show them."""

from collections.abc import Mapping, Sequence

import pandas as pd

from solitongas.figures import selection, style
from solitongas.figures.panel import Panel
from solitongas.figures.sheet import Sheet
from solitongas.figures.tables import Gas, Run
from solitongas.figures.ticks import number

_LAWS = {
    "gaussian": ("Gaussian", style.SOLID),
    "baik_rains": ("Baik–Rains", style.PAPERS_LAW),
    "anomalous": ("anomalous law", style.PAPERS_LAW),
}
# However few bins are filled, the axes take in this much of the laws.
_LEAST_REACH, _LEAST_DEPTH = 4.0, 0.01


def draw_histograms(panel: Panel, run: Run, members: Mapping[str, pd.DataFrame], law: str | None) -> None:
    """With a Gaussian, and with `law` if one is named."""
    filled = {label: rows[rows["count"] >= selection.FEWEST_IN_BIN] for label, rows in members.items()}
    panel.family(filled, "standardised", "density", joined=False)
    curves = run.table("reference_curves")
    for name in filter(None, ["gaussian", law]):
        label, stroke = _LAWS[name]
        panel.curve(curves["standardised"], curves[name], stroke, label)
        if panel.has_data:
            panel.axes.update_datalim([(-_LEAST_REACH, _LEAST_DEPTH), (_LEAST_REACH, curves[name].max())])


def histogram_species(gas: Gas) -> list[int]:
    """The well-filled species whose displacements have a histogram."""
    tabulated = set(gas.rows("displacement_distributions")["species"])
    return sorted(tabulated.intersection(selection.filled_species(gas)["species"]))


def displacement_panel(sheet: Sheet, gas: Gas, sizes: Sequence[float], title: str = "") -> Panel:
    """The distributions of σ δx at the last time."""
    time = gas.run.config.t_max
    panel = sheet.panel(
        f"{gas.name}, {title}$t$ = {number(time)}",
        r"$\xi = (\sigma\,\delta x - \langle\sigma\,\delta x\rangle)\,/\,\sigma_t$",
        r"$\mathcal{P}(\xi)$",
        x="linear",
    )
    rows = gas.rows("displacement_distributions")
    members = selection.by_species(rows[rows["time"] == rows["time"].max()], sizes)
    if gas.is_isotropic:
        members = {
            f"{label} ({number(time / s**3, 2)})": members[label]
            for label, s in zip(members, sizes, strict=True)
        }
    draw_histograms(panel, gas.run, members, "baik_rains" if gas.is_isotropic else None)
    if gas.is_isotropic:
        panel.explain("in brackets: $t/s^3$", {"linestyle": ""})
    return panel
