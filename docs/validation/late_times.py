"""The long runs side by side: how their results depend on s_max and on the cutoff."""

import math

import numpy as np
import pandas as pd

from solitongas import reference
from solitongas.figures import style
from solitongas.figures.selection import by_band
from solitongas.figures.sheet import Recipe, Sheet
from solitongas.figures.tables import Run

BAND_SIZE = 50
SCALED_TIMES = (0.01, 0.03, 0.1, 0.3, 1, 3, 10)
CUTOFFS = (40, 100, 200)
ANOMALOUS_KURTOSIS = 1.5 * math.pi - 3


def with_error(value: float | None, error: float | None) -> str:
    if value is None or error is None or not math.isfinite(value + error):
        return "no data"
    digits = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{digits}f} ± {error:.{digits}f}".replace("-", "−")


def cutoff_label(run: Run, cutoff: int) -> str:
    return "all species" if cutoff == run.config.s_max else str(cutoff)


def _band(run: Run) -> pd.DataFrame:
    return run.gases[0].rows("bands").query(f"first_species <= {BAND_SIZE} <= last_species")


def skewness_table(runs: list[Run]) -> list[list[str]]:
    bands = [_band(run) for run in runs]
    rows = [["t/s³", *(f"s_max = {run.config.s_max}" for run in runs)]]
    for wanted in SCALED_TIMES:
        nearest = [band.iloc[np.abs(np.log(band["scaled_time"] / wanted)).argmin()] for band in bands]
        cells = [with_error(row["skewness"], row["skewness_error"]) for row in nearest]
        rows.append([f"{nearest[0]['scaled_time']:.2g}", *cells])
    return rows


def total_table(runs: list[Run]) -> list[list[str]]:
    rows = [["s_max", "cutoff", "1/z, Δ = 1", "kurtosis, Δ = 1", "1/z, Δ = 8", "kurtosis, Δ = 8"]]
    for run in runs:
        for cutoff in (*CUTOFFS, run.config.s_max):
            lasts = [gas.rows("total_transfer", cutoff=cutoff).iloc[-1] for gas in run.gases]
            cells = [with_error(row[c], row[f"{c}_error"]) for row in lasts for c in ("exponent", "kurtosis")]
            rows.append([str(run.config.s_max), cutoff_label(run, cutoff), *cells])
    return rows


def _skewness_panels(sheet: Sheet, long: Run, runs: list[Run]) -> None:
    first, last = _band(long).iloc[0][["first_species", "last_species"]]
    families = {
        rf"Δ = 1, $s_\max$ = {long.config.s_max}": by_band(long.gases[0], 5),
        f"Δ = 1, $s$ = {first}–{last}": {rf"$s_\max$ = {run.config.s_max}": _band(run) for run in runs},
    }
    for title, members in families.items():
        panel = sheet.panel(title, "$t/s^3$", r"skewness of $\sigma\,\delta x$")
        shown = {label: rows.query("0.003 <= scaled_time <= 30") for label, rows in members.items()}
        panel.family(shown, "scaled_time", "skewness")
        panel.level(reference.baik_rains_moments().skewness, style.PAPERS_LAW, "Baik–Rains")


def _total_panels(sheet: Sheet, long: Run, runs: list[Run], column: str) -> None:
    for index, gas in enumerate(long.gases):
        members = {long.cutoff_name(c): gas.rows("total_transfer", cutoff=c) for c in CUTOFFS}
        for run in runs:
            rows = run.gases[index].rows("total_transfer", cutoff=run.config.s_max)
            members[rf"all, $s_\max$ = {run.config.s_max}"] = rows
        if column == "exponent":
            panel = sheet.panel(gas.name, "$t$", r"$1/z$ from $\langle|\delta m|\rangle^2$", y="linear")
            panel.family({k: rows.query("time >= 1000") for k, rows in members.items()}, "time", column)
            panel.level(1 / gas.z, style.PAPERS_LAW, "the paper")
        else:
            panel = sheet.panel(gas.name, "$t$", r"excess kurtosis of $\delta m$")
            panel.family(members, "time", column)
            panel.level(ANOMALOUS_KURTOSIS, style.PAPERS_LAW, "anomalous law")


def recipe(runs: list[Run]) -> Recipe:
    def draw(long: Run) -> Sheet:
        sheet = Sheet(columns=2)
        _skewness_panels(sheet, long, runs)
        for column in ("exponent", "kurtosis"):
            _total_panels(sheet, long, runs, column)
        return sheet

    return Recipe("Late times", "", ("bands", "total_transfer"), draw)
