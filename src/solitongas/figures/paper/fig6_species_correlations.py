"""Figure 6: the correlations between the transfers of different species."""

import math

import numpy as np

from solitongas.figures import box
from solitongas.figures.tables import Gas, RunTables, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

_PAIR = r"\langle\delta m_s\,\delta m_{s′}\rangle"
_JUDGED_SPAN = 100


def _draw_history(sheet: Sheet, gas: Gas) -> None:
    rows = gas.rows("species_correlations")
    panel = sheet.panel(f"{gas.name}, $s = {gas.power_of_time(root=2)}$", "$t$", "correlation", y="linear")
    members = {
        "$s′ = s + 1$" if ratio == 1 else f"$s′ = {ratio:g}s$": where(rows, partner_ratio=ratio)
        for ratio in rows["partner_ratio"].unique()
    }
    panel.family(members, "time", "correlation")
    judged = where(rows, partner_ratio=2).dropna(subset="correlation")
    judged = judged[judged["time"] * _JUDGED_SPAN >= judged["time"].max()]
    if gas.is_isotropic and len(judged) > 1:
        start = (judged["time"].iloc[0], judged["correlation"].iloc[0])
        panel.power_law(start, judged["time"].iloc[-1], -1 / 3, style.PAPERS_LAW, r"$\propto t^{-1/3}$")
    panel.show_both_signs(rows.dropna(subset="correlation")["correlation_error"].median())


def _draw_matrix(sheet: Sheet, gas: Gas, column: str, label: str) -> None:
    from matplotlib import colormaps
    from matplotlib.colors import SymLogNorm

    rows, title = gas.rows("band_correlations"), f"{gas.name}, $t$ = {number(gas.run.config.t_max)}"
    panel = sheet.panel(f"{title}, no bulk" if rows["is_pale"].any() else title, "$s$", "$s′$")
    largest = rows[column].abs().max()
    if not largest > 0:
        return
    matrix = rows.pivot(index="first_partner", columns="first_species", values=column)
    edges = np.append(matrix.columns, rows["last_species"].max() + 1) - 0.5
    edges[0] = 2 / 3  # as far below 1 as 1.5 is above it, on a logarithmic axis
    error = rows[f"{column}_error"].median()
    # Linear, and so pale, within the noise.
    linear = 10.0 ** math.floor(math.log10(np.clip(np.nan_to_num(10 * error), largest / 1000, largest)))
    colours = colormaps["RdBu_r"].with_extremes(bad="0.8")
    norm = SymLogNorm(linear, vmin=-largest, vmax=largest)
    mesh = panel.axes.pcolormesh(edges, edges, matrix, cmap=colours, norm=norm, rasterized=True)
    panel.has_data = True
    panel.colours = (mesh, label + (f"  (± {number(error, 1)})" if error > 0 else ""))
    box.show_largest_size(panel, gas)


@recipe(
    "Correlations between species",
    "species_correlations band_correlations correlation_matrix",
    of_large_species=True,
)
def draw(run: RunTables) -> Sheet:
    """The correlation ⟨δm_s δm_s′⟩/√(⟨δm_s²⟩⟨δm_s′²⟩). Left: against time for the size s nearest to t^(1/2z)
    and larger partners s′; the curves step where the rounded sizes do. In the infinite gas it is the mean
    over the pairs of two bands, from s to s′ and on to s′²/s. The law t^(−1/3), drawn for the paper's gas at
    Δ = 1, starts from s′ = 2s two decades before its end. Middle: for all pairs at the last time. Right: the
    same covariances divided by t^(1/z) instead. Large species, of which single ones cross too rarely, are
    pooled in bands, and a cell is then the mean over its pairs s ≠ s′. The ± below a colour bar is the median
    error of a cell. Grey marks s = s′, and cells that sum to exactly zero, as when two sizes never cross
    together. Sizes beyond a dashed line are too large for the box.
    """
    sheet = Sheet(columns=3, height=1.57)
    for gas in run.gases:
        _draw_history(sheet, gas)
        _draw_matrix(sheet, gas, "correlation", "correlation")
        _draw_matrix(sheet, gas, "scaled_covariance", rf"${_PAIR}\,/\,{gas.power_of_time()}$")
    if run.config.s_max == 1:
        for panel in sheet.panels:
            panel.lack = "one species makes no pair"
    return sheet
