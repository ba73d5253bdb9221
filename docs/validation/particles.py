"""The two figures and the table of `make particles`: tagged particles, and point charges."""

from functools import cache
from pathlib import Path

import late_times
import numpy as np
import pandas as pd
from scipy import stats

import solitongas as sg
from solitongas.figures import selection
from solitongas.figures.paper import distributions
from solitongas.figures.tables import Gas, RunTables, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.recipes import Recipe
from solitongas.figures.toolkit.sheet import Sheet
from solitongas.observables import jackknife
from solitongas.observables.displacement.quantiles import LEVELS, CoreShape
from solitongas.storage.layout import Layout
from solitongas.storage.rows import RowReader

FOLDER = Path("results-particles")
FIGURES = FOLDER / "particles.png", FOLDER / "point_charges.png"
LOOKS = dict(zip((100, 1000, 5000), style.looks(3), strict=True))
OPEN = style.Look(style.GREY, "v")
HOLTSMARK = stats.levy_stable(1.5, 0, scale=2 / 3 * (2 * np.pi / 9) ** (1 / 3))
DRAWS, SCALED = 100_000, r"\sigma\,\delta x\,/\,t^{2/3}"


@cache
def gas_of(name: str) -> Gas:
    return RunTables(Layout(FOLDER / name)).gases[0]


def open_sample(delta: float) -> Gas | None:
    return late_times.gases(delta).get("open sample")


def histogram(size: int, scaled_time: float, wide: bool = False):
    """The time, the edges of the bins, and the replicates of their shares.

    The narrow histogram has all that lies beyond it in its outermost bins. The wide one has lost that.
    """
    gas = gas_of(f"size-{size}")
    with RowReader(gas.run.layout.aggregate("1"), "aggregate") as reader:
        times, model = reader.constant("time"), gas.boundary.model
        k, slot = np.abs(times - scaled_time * size**3).argmin(), -1
        time, counts = times[k], jackknife.replicates(reader.read("core_counts")[:, k, slot])
        total, bare = counts.sum(axis=1, keepdims=True), model.bare_speeds[size - 1] * time
        if wide:
            counts = jackknife.replicates(reader.read("displacement_counts")[:, k - 1, slot])
            width, first = (
                reader.constant("bin_width")[k - 1, slot],
                reader.constant("bin_origin")[k - 1, 1, slot] - 0.5,
            )
        else:
            drift = sg.theory.effective_velocity(model)[size - 1] * time
            width, first = (
                reader.constant("core_bin_width")[k, slot],
                bare + 2 * np.rint((drift - bare) / 2) - 1.5,
            )
    edges = first + width * (np.arange(counts.shape[1] + 1) - counts.shape[1] // 2)
    return time, edges, counts / total


@cache
def cascade(size: int, time: float) -> np.ndarray:
    return np.sort(sg.theory.early_displacements(gas_of(f"size-{size}").boundary.model, size, time, DRAWS))


@cache
def baik_rains() -> tuple[np.ndarray, np.ndarray]:
    """Points of the standardised law, and its cumulative distribution there."""
    x = np.linspace(-8, 12, 20_001)
    density = sg.reference.baik_rains_pdf(x)
    return x, (density.cumsum() - density / 2) / density.sum()


def _matched(edges, below, x, cdf):
    """A law's cumulative distribution at the edges, with the median and the quartiles' range of the gas."""
    own, law = (np.interp([0.25, 0.5, 0.75], *pair) for pair in ((below, edges), (cdf, x)))
    return lambda at: np.interp(law[1] + (at - own[1]) * (law[2] - law[0]) / (own[2] - own[0]), x, cdf)


def _core(size: int, scaled_time: float):
    """The time, the inner edges of the narrow histogram, and the share of the particles below each."""
    time, edges, shares = histogram(size, scaled_time)
    return time, edges[1:-1], shares[0].cumsum()[:-1]


def gap_table() -> list[list[str]]:
    """The largest gap between the cumulative distribution of the size 1000 and each law."""
    powers, normal = range(-4, 2), np.linspace(-8, 8, 4001)
    rows = {name: [] for name in ("cascade", "independent collisions", "Holtsmark", "Baik–Rains", "Gaussian")}
    for power in powers:
        time, edges, below = _core(1000, 10.0**power)
        laws = [
            np.searchsorted(cascade(1000, time), edges) / DRAWS if power < 0 else None,
            sg.theory.displacement_cdf(gas_of("size-1000").boundary.model, 1000, time, edges),
            HOLTSMARK.cdf(edges / time ** (2 / 3)) if power < 0 else None,
            _matched(edges, below, *baik_rains())(edges),
            _matched(edges, below, normal, stats.norm.cdf(normal))(edges),
        ]
        for cells, law in zip(rows.values(), laws, strict=True):
            cells.append("" if law is None else f"{np.abs(law - below).max():.3f}")
    return [
        ["$t/s^3$", *(f"$10^{{{power}}}$" for power in powers)],
        *([name, *c] for name, c in rows.items()),
    ]


def _joined(edges, shares, bounds):
    """Rows of the density in the wider bins between `bounds`, to whose centres the narrow ones go."""
    member = np.digitize((edges[1:] + edges[:-1]) / 2, bounds)[:, None] == np.arange(1, len(bounds))
    member = member[:, member.any(axis=0)]
    widths, centres = np.diff(edges) @ member, (edges[1:] + edges[:-1]) / 2 @ member / member.sum(axis=0)
    return pd.DataFrame({"x": centres, **jackknife.with_errors(density=shares @ member / widths)})


def _early(sheet: Sheet, scaled_time: float, wide: bool) -> None:
    """With `wide`, both tails together on logarithmic axes."""
    label, scale = (rf"$|{SCALED}|$", "log") if wide else (f"${SCALED}$", "linear")
    panel = sheet.panel(f"$t/s^3$ = {number(scaled_time)}", label, "probability density", x=scale)
    steps = np.geomspace(0.9, 34, 11) if wide else np.sinh(np.linspace(-2.7, 2.7, 22))
    sides = (steps, -steps[::-1]) if wide else (steps,)

    def density(edges, shares, unit):
        parts = [_joined(edges / unit, shares, bounds) for bounds in sides]
        return parts[0] if len(parts) == 1 else pd.concat(parts).assign(x=lambda rows: rows["x"].abs())

    found = {size: histogram(size, scaled_time, wide) for size in LOOKS}
    for size, (time, edges, shares) in found.items():
        rows = density(edges, shares, time ** (2 / 3))
        clear = rows[rows["density"] * 0.5 >= rows["density_error"]].query("density > 0")
        panel.estimates(clear, "x", "density", LOOKS[size], f"$s$ = {size}", joined=False)
    for size in (100, 1000):
        time, edges, _ = found[size]
        drawn = np.histogram(cascade(size, time), edges)[0][None].repeat(2, axis=0) / DRAWS
        for bounds in sides[:1]:
            rows = _joined(edges / time ** (2 / 3), drawn, bounds)
            panel.curve(rows["x"], rows["density"], style.SOLID | {"color": LOOKS[size].colour})
    panel.explain("cascade", style.SOLID)
    x = np.geomspace(0.9, 34, 60) if wide else np.linspace(-8, 8, 161)
    panel.curve(x, HOLTSMARK.pdf(x), style.DASHED, "Holtsmark")
    time, edges, below = _core(1000, scaled_time)
    law, unit = _matched(edges, below, *baik_rains()), time ** (2 / 3)
    panel.curve(x, (law((x + 0.01) * unit) - law((x - 0.01) * unit)) / 0.02, style.PAPERS_LAW, "Baik–Rains")


def _against_scaled_time(sheet: Sheet, table: str, column: str, label: str, y: str = "linear"):
    panel = sheet.panel("Δ = 1", "$t/s^3$", label, y=y)
    for size, look in LOOKS.items():
        rows = gas_of(f"size-{size}").rows(table, first_species=size)
        rows = rows.assign(scaled_time=rows["time"] / size**3)
        if column == "interquartile_range":
            rows = rows.assign(**{c: rows[c] / rows["time"] ** (2 / 3) for c in (column, f"{column}_error")})
        if table == "bands":
            rows = rows[rows["particles"] * rows["scaled_time"] >= selection.FEWEST_JUMPS]
        panel.estimates(rows, "scaled_time", column, look, f"$s$ = {size}", joined=False)
    return panel


def _independent(size: int, scaled_times: np.ndarray) -> CoreShape:
    model, x = gas_of(f"size-{size}").boundary.model, np.linspace(-9, 13, 4401)
    cdfs = (sg.theory.displacement_cdf(model, size, t, x * t ** (2 / 3)) for t in scaled_times * size**3)
    return CoreShape.of(np.array([np.interp(LEVELS, cdf, x) for cdf in cdfs]))


def _crossover(sheet: Sheet) -> None:
    scaled, normal = np.geomspace(1e-4, 10, 21), CoreShape.of(stats.norm.ppf(LEVELS))
    independent = {size: _independent(size, scaled) for size in (100, 1000)}
    stable = CoreShape.of(HOLTSMARK.ppf(LEVELS))
    for column, label in (
        ("interquartile_range", "interquartile range$\\,/\\,t^{2/3}$"),
        ("tail_ratio", "2–98% range / 25–75% range"),
    ):
        panel = _against_scaled_time(sheet, "displacement_quantiles", column, label)
        for size, shape in independent.items():
            panel.curve(scaled, getattr(shape, column), style.DOTTED | {"color": LOOKS[size].colour})
        panel.explain("independent collisions", style.DOTTED)
        panel.level(float(getattr(stable, column)), style.DASHED, "Holtsmark")
    panel.level(
        float(CoreShape.of(np.interp(LEVELS, *baik_rains()[::-1])).tail_ratio), style.PAPERS_LAW, "Baik–Rains"
    )
    panel.level(float(normal.tail_ratio), style.SOLID | {"linewidth": 0.5}, "Gaussian")


def _skewness(sheet: Sheet) -> None:
    panel = _against_scaled_time(sheet, "bands", "skewness", r"skewness of $\sigma\,\delta x$", "log")
    if gas := open_sample(1):
        rows = gas.rows("bands").query("first_species <= 100 <= last_species")
        rows = rows[rows["particles"] * rows["scaled_time"] >= selection.FEWEST_JUMPS]
        label = f"open sample, $s$ = {rows['first_species'].iloc[0]}–{rows['last_species'].iloc[0]}"
        panel.estimates(rows, "scaled_time", "skewness", OPEN, label)
    panel.level(sg.reference.baik_rains_moments().skewness, style.PAPERS_LAW, "Baik–Rains")


def draw_particles(run: RunTables) -> Sheet:
    sheet = Sheet(columns=2)
    _early(sheet, 1e-3, wide=False)
    _early(sheet, 1e-4, wide=True)
    _crossover(sheet)
    _skewness(sheet)
    panel = sheet.panel("$s$ = 100", r"standardised $\sigma\,\delta x$", "probability density", x="linear")
    rows = gas_of("size-100").rows("displacement_distributions")
    members = {f"$t/s^3$ = {u:g}": where(rows, time=round(u * 100**3)) for u in (0.1, 1, 10)}
    distributions.draw_histograms(panel, run, members, "baik_rains")
    return sheet


def _totals(sheet: Sheet, gas: Gas) -> None:
    """Against the cutoff, in units of the size that carries the transport."""
    rows, size = gas.rows("total_transfer"), "t^{1/3}" if gas.delta == 1 else "t^{1/4}"
    rows = rows[(rows["cutoff"] < gas.run.config.s_max) & (rows["cutoff"] % 20 == 0) & ~rows["is_rough"]]
    unit = rows["time"] ** (0.5 / gas.z)
    for column, power, label in (
        ("variance", 2, rf"$\langle\delta m^2\rangle\,/\,{gas.power_of_time()}$"),
        ("mean_absolute", 1, rf"$\langle|\delta m|\rangle\,/\,{size}$"),
    ):
        scaled = rows.assign(
            x=rows["cutoff"] / unit, **{c: rows[c] / unit**power for c in (column, f"{column}_error")}
        )
        members = {
            f"$t$ = {number(t)}": where(scaled, time=t).query("x >= 0.6") for t in (1e3, 1e5, 1e7, 1e9)
        }
        sheet.panel(gas.name, rf"cutoff$\,/\,{size}$", label, y="linear").family(members, "x", column)


def draw_charges(run: RunTables) -> Sheet:
    sheet, gases = Sheet(columns=2), [gas_of("charges"), gas_of("charges-diffusive")]
    for gas in gases:
        _totals(sheet, gas)
    pairs = sheet.panel("$s′ = 2s$", "$t$", "mean correlation of a pair")
    sums = sheet.panel("$s′ = 2s$", "$t$", "correlation of two bands' sums", y="linear")
    for gas, look in zip(
        gases, (style.Look(style.BLUE, "o"), style.Look(style.DISTINCT[3], "s")), strict=True
    ):
        rows = gas.rows("species_correlations", partner_ratio=2)
        pairs.estimates(rows, "time", "correlation", look, gas.name, joined=False)
        sums.estimates(rows, "time", "band_correlation", look, gas.name)
    rows = gases[0].rows("species_correlations", partner_ratio=2)
    start = rows["time"].iloc[0], 2.5 * abs(rows["correlation"].iloc[0])
    pairs.power_law(start, rows["time"].iloc[-1], -1 / 3, style.PAPERS_LAW, r"$\propto t^{-1/3}$")
    sums.show_both_signs(0)
    return sheet


if __name__ == "__main__":
    for path, draw in zip(FIGURES, (draw_particles, draw_charges), strict=True):
        path.write_bytes(Recipe(path.stem, "", (), draw).files(gas_of("size-100").run)["png"])
        print(f"The figure is {path}")
