"""Figure 7: the finite-time diffusion constant var(δx)/t."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from solitongas.figures import selection, style
from solitongas.figures.panel import Panel
from solitongas.figures.sheet import Recipe, Sheet
from solitongas.figures.tables import Gas, Run

_BANDS, _INSET_BANDS = 6, 3
#: D_s/s for s → ∞ as arXiv:2603.02171 prints it. The derived rate is half of the printed one.
_PRINTED_SLOPE = 10 / 9
_ASYMPTOTES = {"variance_rate_theory": style.DASHED, "printed_diffusion_theory": style.DOTTED}


def _draw_unscaled(panel: Panel, gas: Gas, bands: Mapping[str, pd.DataFrame], most: int) -> None:
    for (label, rows), look in list(zip(bands.items(), style.looks(len(bands)), strict=True))[:most]:
        panel.estimates(rows, "time", "diffusion", look, label)
        for column, stroke in _ASYMPTOTES.items():
            theory = gas.theory(column)
            value = float(np.interp(rows["size"].iloc[0], theory.index, theory))
            panel.level(value, stroke | {"color": look.colour}, start=0.4)
    panel.explain("derived $D_s$", style.DASHED)


def _draw_isotropic(sheet: Sheet, gas: Gas, bands: Mapping[str, pd.DataFrame]) -> None:
    panel = sheet.panel(gas.name, "$t/s^3$", "$D_{s,t}\\,/\\,s$")
    scaled = {
        label: rows.assign(**{name: rows[name] / rows["size"] for name in ("diffusion", "diffusion_error")})
        for label, rows in bands.items()
    }
    panel.family(scaled, "scaled_time", "diffusion")
    panel.level(_PRINTED_SLOPE / 2, style.DASHED, "derived $D_s$")
    panel.level(_PRINTED_SLOPE, style.DOTTED, "printed $D_s$")
    _draw_unscaled(panel.add_inset("$t$", "$D_{s,t}$", "log", "log"), gas, bands, _INSET_BANDS)


def draw(run: Run) -> Sheet:
    sheet = Sheet(columns=2, height=2.2)
    for gas in run.gases:
        bands = selection.by_band(gas, _BANDS)
        if gas.is_isotropic:
            _draw_isotropic(sheet, gas, bands)
        else:
            _draw_unscaled(sheet.panel(gas.name, "$t$", "$D_{s,t}$"), gas, bands, _BANDS)
    return sheet


FIGURE = Recipe(
    "Diffusion constants",
    "D = var(δx)/t, with neighbouring species pooled in bands. Dashed lines are the derived long-time rates "
    "D_s, and dotted lines those that the paper prints for Δ = 1, which are twice as large. For the paper's gas "
    "at Δ = 1, D is divided by s and time by s³, the black lines are the limits of D_s/s for s → ∞ (5/9 and "
    "10/9), and the inset has the smallest species unscaled. Between walls, reflections bias late times.",
    ("bands", "species_theory"),
    draw,
)
