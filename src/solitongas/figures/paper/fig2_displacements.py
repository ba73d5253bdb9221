"""Figure 2: the displacements of large particles, and their approach to diffusion."""

from __future__ import annotations

from typing import TYPE_CHECKING

from solitongas.figures import box, selection
from solitongas.figures.paper import distributions
from solitongas.figures.tables import Gas, RunTables, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd

_SPECIES, _BANDS = 4, 6
_LARGE_FROM = 10
_APPROACHING = (3, 5, 10, 20)
_ERRORS_FROM_ZERO = 3
# In earlier times the range is a few steps of the lattice.
_FIRST_CORE_TIME = 5


def _large_species(gas: Gas) -> list[float]:
    sizes = distributions.histogram_species(gas)
    large = [s for s in sizes if s >= _LARGE_FROM]
    return selection.spread(large if len(large) >= _SPECIES else sizes[-_SPECIES:], _SPECIES)


def _until_drowned(rows: pd.DataFrame) -> pd.DataFrame:
    """The error of tΔD grows as t. Without an end to each curve, late noise would set the scale."""
    size, error = rows["excess_variance"].abs(), rows["excess_variance_error"]
    signal = size.where(size > _ERRORS_FROM_ZERO * error).groupby(rows["species"]).transform("max")
    return rows[~(error > signal.fillna(signal.min()) / _ERRORS_FROM_ZERO)]


def _draw_excess_variance(sheet: Sheet, gas: Gas) -> None:
    rows = selection.filled_species(gas)
    filled = sorted(rows["species"].unique())
    sizes = [s for s in _APPROACHING if s in filled] or filled[-_SPECIES:]
    rows = _until_drowned(rows[rows["species"].isin(sizes)])
    if gas.is_isotropic:
        # A variance of s t H(t/s³)² is s⁴ times a function of t/s³.
        s = rows["species"].astype(float)
        scaled = {column: rows[column] / s**4 for column in ("excess_variance", "excess_variance_error")}
        rows = rows.assign(time=rows["time"] / s**3, **scaled)
        panel = sheet.panel(gas.name, "$t/s^3$", r"$t\,\Delta D_{s,t}\,/\,s^4$")
    else:
        panel = sheet.panel(gas.name, "$t$", r"$t\,\Delta D_{s,t}$", y="linear")
    members = {box.size_label(gas, s): where(rows, species=s) for s in sizes}
    panel.family(members, "time", "excess_variance")
    box.explain_sizes(panel, gas)
    if not gas.is_isotropic:
        panel.show_both_signs(0)


def _draw_skewness(sheet: Sheet, gas: Gas) -> None:
    time, label = ("scaled_time", "$t/s^3$") if gas.is_isotropic else ("time", "$t$")
    panel = sheet.panel(gas.name, label, r"skewness of $\sigma\,\delta x$", y="linear")
    panel.family(selection.by_band(gas, _BANDS), time, "skewness")
    if gas.is_isotropic:
        panel.level(gas.run.baik_rains_moment(3), style.PAPERS_LAW, "Baik–Rains")
    box.explain_sizes(panel, gas)
    panel.show_both_signs(0.1 if gas.is_isotropic else 0)


def _draw_core_width(sheet: Sheet, gas: Gas) -> None:
    panel = sheet.panel(gas.name, "$t$", r"interquartile range of $\sigma\,\delta x$")
    rows = gas.rows("displacement_quantiles")
    rows = rows[(rows["particles"] >= selection.FEWEST_PARTICLES) & (rows["time"] >= _FIRST_CORE_TIME)]
    members = {
        box.band_label(first, band["last_species"].iloc[0]): band
        for first, band in rows.groupby("first_species")
    }
    panel.family(members, "time", "interquartile_range")
    if panel.has_data and gas.run.has_chain_exponents:
        (first, last), top = panel.axes.dataLim.intervalx, panel.axes.dataLim.ymax
        panel.power_law(
            (last, 1.6 * top), first, 1 / gas.z, style.PAPERS_LAW, rf"$\propto {gas.power_of_time()}$"
        )


@recipe(
    "Displacements of large particles",
    "displacement_distributions species bands displacement_quantiles reference_curves",
    of_large_species=True,
    of_late_rates=True,
)
def draw(run: RunTables) -> Sheet:
    """Upper left: the distribution of σ δx at the last time, with left-movers (σ = −1) mirrored onto
    right-movers, shifted to mean 0 and divided by its standard deviation sd. Upper right: tΔD = var(δx) −
    D_s t, where D_s is the derived long-time rate, half the printed one. A curve levels off as its species
    becomes diffusive, and ends where its error reaches a third of its largest clear value. Lower left: the
    skewness, with neighbouring species pooled in bands. Lower right: the interquartile range, which measures
    the core and not the rare jumps, beside the slope t^(1/z). For the paper's gas at Δ = 1, time is divided
    by s³ and tΔD by s⁴, and the Baik–Rains law is drawn, with no free parameter.
    """
    sheet = Sheet(columns=2, height=1.5)
    for gas in run.gases:
        distributions.displacement_panel(sheet, gas, _large_species(gas))
        _draw_excess_variance(sheet, gas)
    for gas in run.gases:
        _draw_skewness(sheet, gas)
        _draw_core_width(sheet, gas)
    sheet.note = box.note(run, "all panels")
    return sheet
