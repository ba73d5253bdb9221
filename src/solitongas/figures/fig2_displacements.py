"""Figure 2: the displacements of large particles, and their approach to diffusion."""

import pandas as pd

from solitongas import reference
from solitongas.figures import distributions, selection, style, walls
from solitongas.figures.sheet import Recipe, Sheet
from solitongas.figures.tables import Gas, Run

_SPECIES, _BANDS = 4, 6
_LARGE_FROM = 10
_ERRORS_FROM_ZERO = 3


def _large_species(gas: Gas) -> list[float]:
    sizes = distributions.histogram_species(gas)
    large = [s for s in sizes if s >= _LARGE_FROM]
    return selection.spread(large if len(large) >= _SPECIES else sizes[-_SPECIES:], _SPECIES)


def _until_drowned(rows: pd.DataFrame) -> pd.DataFrame:
    """The error of tΔD grows as t. Without an end to each curve, late noise would set the scale."""
    size, error = rows["excess_variance"].abs(), rows["excess_variance_error"]
    signal = size.where(size > _ERRORS_FROM_ZERO * error).groupby(rows["species"]).transform("max")
    return rows[~(error > signal)]


def _draw_excess_variance(sheet: Sheet, gas: Gas, sizes: list[float]) -> None:
    rows = selection.filled_species(gas)
    rows = walls.marked(gas, _until_drowned(rows[rows["species"].isin(sizes)]))
    labels = ("$t$", r"$t\,\Delta D_{s,t}$")
    if gas.is_isotropic:
        # A variance of s t H(t/s³)² is s⁴ times a function of t/s³.
        labels, s = ("$t/s^3$", r"$t\,\Delta D_{s,t}\,/\,s^4$"), rows["species"].astype(float)
        scaled = {column: rows[column] / s**4 for column in ("excess_variance", "excess_variance_error")}
        rows = rows.assign(time=rows["time"] / s**3, **scaled)
    panel = sheet.panel(gas.name, *labels, y="linear")
    panel.family(selection.by_species(rows, sizes), "time", "excess_variance")
    panel.show_both_signs(
        max(rows["excess_variance"].abs().max() / 1000, rows["excess_variance_error"].median())
    )


def _draw_skewness(sheet: Sheet, gas: Gas) -> None:
    time, label = ("scaled_time", "$t/s^3$") if gas.is_isotropic else ("time", "$t$")
    panel = sheet.panel(gas.name, label, r"skewness of $\sigma\,\delta x$", y="linear")
    bands = selection.by_band(gas, _BANDS)
    panel.family({name: walls.marked(gas, rows) for name, rows in bands.items()}, time, "skewness")
    if gas.is_isotropic:
        panel.level(reference.baik_rains_moments().skewness, style.PAPERS_LAW, "Baik–Rains")
    panel.show_both_signs(0.1 if gas.is_isotropic else 0)


def draw(run: Run) -> Sheet:
    sheet = Sheet(columns=3, height=1.7)
    for gas in run.gases:
        sizes = _large_species(gas)
        distributions.displacement_panel(sheet, gas, sizes)
        _draw_excess_variance(sheet, gas, sizes)
        _draw_skewness(sheet, gas)
    sheet.note = walls.note(run, "the distributions and the pale points")
    return sheet


FIGURE = Recipe(
    "Displacements of large particles",
    "Left: the distribution of σ δx at the last time, with left-movers (σ = −1) mirrored onto right-movers, "
    "shifted to mean 0 and divided by its standard deviation σ_t. Middle: tΔD = var(δx) − D_s t, where D_s "
    "is the derived long-time rate, half the printed one. A point is left out if its error exceeds all "
    f"values of its curve that are {_ERRORS_FROM_ZERO} errors clear of 0. Right: the skewness, with "
    "neighbouring species pooled in bands. For the paper's gas at Δ = 1, time is divided by s³ and tΔD by "
    "s⁴, and the Baik–Rains law is drawn, with no free parameter. Pale points are at times when the walls "
    "matter most.",
    ("displacement_distributions", "species", "bands", "reference_curves"),
    draw,
)
