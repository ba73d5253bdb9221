"""Figure 7: the finite-time diffusion constant var(δx)/t."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from solitongas.figures import box, selection
from solitongas.figures.tables import Gas, RunTables
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.panel import Panel
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd

_BANDS, _INSET_BANDS = 6, 3
_DASHES_REACH = 6
#: D_s/s for s → ∞ as arXiv:2603.02171 prints it. The derived rate is half of the printed one.
_PRINTED_SLOPE = 10 / 9
_ASYMPTOTES = {"variance_rate_theory": style.DASHED, "printed_diffusion_theory": style.DOTTED}


def _asymptote(gas: Gas, column: str, band: pd.DataFrame) -> float:
    theory = gas.theory(column)
    return float(np.interp(band["size"].iloc[0], theory.index, theory))


def _draw_unscaled(panel: Panel, gas: Gas, bands: Mapping[str, pd.DataFrame], most: int) -> None:
    for (label, rows), look in list(zip(bands.items(), style.looks(len(bands)), strict=True))[:most]:
        panel.estimates(rows, "time", "diffusion", look, label)
        for column, stroke in _ASYMPTOTES.items():
            panel.level(_asymptote(gas, column, rows), stroke | {"color": look.colour}, start=0.4)
    panel.explain("derived $D_s$", style.DASHED)


def _draw_isotropic(sheet: Sheet, gas: Gas, bands: Mapping[str, pd.DataFrame]) -> None:
    panel = sheet.panel(gas.name, "$t/s^3$", r"$D_{s,t}\,/\,s$", y="linear")
    scaled = {
        label: rows.assign(**{name: rows[name] / rows["size"] for name in ("diffusion", "diffusion_error")})
        for label, rows in bands.items()
    }
    for rows, look in zip(bands.values(), panel.family(scaled, "scaled_time", "diffusion"), strict=True):
        end, rate = rows["scaled_time"].iloc[-1], _asymptote(gas, "variance_rate_theory", rows)
        start = (end / _DASHES_REACH, rate / rows["size"].iloc[0])
        panel.power_law(start, end * _DASHES_REACH, 0, style.DASHED | {"color": look.colour}, "")
    panel.explain("derived $D_s$", style.DASHED)
    if gas.run.is_papers_gas:
        panel.explain("printed $D_s$", style.DOTTED)
        panel.level(_PRINTED_SLOPE / 2, style.SOLID | {"linewidth": 0.6}, r"derived, $s \to \infty$")
        panel.level(_PRINTED_SLOPE, style.PAPERS_LAW, r"printed, $s \to \infty$")
    box.explain_sizes(panel, gas)
    _draw_unscaled(panel.add_inset("$t$", "$D_{s,t}$", "log", (0.42, 0.36)), gas, bands, _INSET_BANDS)


@recipe("Diffusion constants", "bands species_theory")
def draw(run: RunTables) -> Sheet:
    """D = var(δx)/t, with neighbouring species pooled in bands. Dashed lines are the derived long-time rates
    D_s, in the colour of their species. For the paper's gas at Δ = 1, D is divided by s and time by s³, and
    the two long lines are the limits of D_s/s for s → ∞: 10/9 as the paper prints it, and half of that as
    derived. The inset has the smallest of these species unscaled, with the printed D_s as dotted lines.
    """
    sheet = Sheet(columns=2, height=2.4)
    for gas in run.gases:
        bands = selection.by_band(gas, _BANDS)
        if gas.is_isotropic:
            _draw_isotropic(sheet, gas, bands)
        else:
            _draw_unscaled(sheet.panel(gas.name, "$t$", "$D_{s,t}$", y="linear"), gas, bands, _BANDS)
    sheet.note = box.note(run, "the variances")
    return sheet
