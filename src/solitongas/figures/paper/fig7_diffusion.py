"""Figure 7: the finite-time diffusion constant var(δx)/t."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from solitongas.figures import box, selection
from solitongas.figures.tables import Gas, RunTables
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd

_BANDS, _SMALL_BANDS = 6, 3
#: D_s/s for s → ∞ as arXiv:2603.02171 prints it. The derived rate is half of the printed one.
_PRINTED_SLOPE = 10 / 9
_ASYMPTOTES = {"variance_rate_theory": style.DASHED, "printed_diffusion_theory": style.DOTTED}


def _asymptote(gas: Gas, column: str, band: pd.DataFrame) -> float:
    theory = gas.theory(column)
    return float(np.interp(band["size"].iloc[0], theory.index, theory))


def _draw_unscaled(sheet: Sheet, gas: Gas, bands: Mapping[str, pd.DataFrame]) -> None:
    panel = sheet.panel(gas.name, "$t$", "$D_{s,t}$", y="log" if gas.is_isotropic else "linear")
    members = list(zip(bands.items(), style.looks(len(bands)), strict=True))
    for (label, rows), look in members[: _SMALL_BANDS if gas.is_isotropic else None]:
        panel.estimates(rows, "time", "diffusion", look, label)
        for column, stroke in _ASYMPTOTES.items():
            panel.level(_asymptote(gas, column, rows), stroke | {"color": look.colour}, start=0.4)
    panel.explain("derived $D_s$", style.DASHED)
    if gas.is_isotropic and gas.run.is_papers_gas:
        panel.explain("printed $D_s$", style.DOTTED)
    box.explain_sizes(panel, gas, "too large")


def _draw_scaled(sheet: Sheet, gas: Gas, bands: Mapping[str, pd.DataFrame]) -> None:
    panel = sheet.panel(gas.name, "$t/s^3$", r"$D_{s,t}\,/\,s$", y="linear")
    scaled = {
        label: rows.assign(**{name: rows[name] / rows["size"] for name in ("diffusion", "diffusion_error")})
        for label, rows in bands.items()
    }
    panel.family(scaled, "scaled_time", "diffusion")
    if gas.run.is_papers_gas:
        panel.level(_PRINTED_SLOPE / 2, style.SOLID | {"linewidth": 0.6}, "derived limit")
        panel.level(_PRINTED_SLOPE, style.PAPERS_LAW, "printed limit")
    box.explain_sizes(panel, gas, "too large")


@recipe("Diffusion constants", "bands species_theory", of_late_rates=True)
def draw(run: RunTables) -> Sheet:
    """D = var(δx)/t, with neighbouring species pooled in bands. Dashed lines are the derived long-time rates
    D_s, in the colour of their species. For the paper's gas at Δ = 1, D is first divided by s and time by s³,
    beside the limits of D_s/s for s → ∞: 10/9 as the paper prints it, and half of that as derived. The last
    panel then has the smallest of these species unscaled, with the printed D_s as dotted lines. Sizes with
    a † are too large for the box.
    """
    bands = {gas: selection.by_band(gas, _BANDS) for gas in run.gases}
    isotropic = [gas for gas in bands if gas.is_isotropic]
    sheet = Sheet(columns=3 if len(bands) + len(isotropic) > 2 else 2, height=2.1)
    for gas, own in bands.items():
        (_draw_scaled if gas.is_isotropic else _draw_unscaled)(sheet, gas, own)
    for gas in isotropic:
        _draw_unscaled(sheet, gas, bands[gas])
    sheet.note = box.note(run, "the variances")
    return sheet
