"""Which species and points are drawn. The rules look at counts and errors, never at a prediction's fit."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from solitongas.figures.box import band_label, size_label
from solitongas.figures.tables import Gas, where
from solitongas.figures.toolkit.panel import LARGEST_RELATIVE_ERROR
from solitongas.theory.reach import FEWEST_JUMPS

if TYPE_CHECKING:
    import pandas as pd

FEWEST_PARTICLES = 1000
FEWEST_IN_BIN = 5
_MOST_TIMES, _SPAN_OF_TIMES = 5, 100

RULES = (
    "Between walls only the bulk is measured: what no wall has influenced by that time. At Δ = 1, sizes "
    "above √L/3 are too large for a box of length L, which holds too few partners of their size. They are "
    "marked with † or a dashed line.",
    "Error bars are one jackknife error over realisations. Many are smaller than their symbols.",
    f"Displacement statistics are drawn for s = 1 and for species or bands with at least {FEWEST_PARTICLES} "
    "measured particles. Where these are many, a few are taken at about even steps in log s. For the paper's "
    f"gas at Δ = 1 they start when particles × t/s³ reaches {FEWEST_JUMPS}: before that, too few of the rare "
    "large jumps have happened.",
    f"A histogram is drawn out to its last bins that hold at least {FEWEST_IN_BIN} samples. Of more than "
    f"{_MOST_TIMES} times, a few of the last two decades are drawn.",
    f"On a logarithmic axis a point is drawn if its error is at most {LARGEST_RELATIVE_ERROR:.0%} of its "
    "size, with an open symbol if it is negative. Any other is an upper limit: an arrow that hangs from two "
    "errors above the value, or above 0 if the value is negative. Where nothing was counted, it hangs from "
    "the lowest such height of its curve.",
    "A skewness or kurtosis with an open symbol is rough: a few realisations carry it, so its error bar "
    "may be far too small.",
    "An axis with a 0 among its powers of ten is linear between the ticks next to that 0.",
    "The tables hold every point, also those that are not drawn.",
)


def spread(sizes: Iterable[float], most: int) -> list[float]:
    """Up to `most` of the sizes: the first, the last, and others at about even steps in the logarithm."""
    left = np.unique(list(sizes))
    chosen = left[:1].tolist()
    while len(chosen) < most and (larger := left[left > max(chosen, default=0)]).size:
        target = chosen[-1] * (larger[-1] / chosen[-1]) ** (1 / (most - len(chosen)))
        chosen.append(larger[np.abs(np.log(larger / target)).argmin()].item())
    return chosen


def few_times(rows: pd.DataFrame) -> list[float]:
    """The times after 0 at which a table of distributions or profiles is drawn."""
    times = sorted(set(rows["time"]) - {0})
    if len(times) <= _MOST_TIMES:
        return times
    return spread((time for time in times if time * _SPAN_OF_TIMES >= times[-1]), _MOST_TIMES)


def round_sizes(sizes: Iterable[int], most: int) -> list[float]:
    """Like `spread`, among 1, 2, 3, 5, 10, 20, 30, 50 and so on."""
    return spread((size for size in sizes if str(size).rstrip("0") in ("1", "2", "3", "5")), most)


def _filled(gas: Gas, table: str, size: str) -> pd.DataFrame:
    rows = gas.rows(table)
    is_filled = rows["particles"] >= FEWEST_PARTICLES
    if gas.is_isotropic:
        is_filled &= rows["particles"] * rows["time"] >= FEWEST_JUMPS * rows[size] ** 3
    return rows[is_filled | (rows[size] == 1)]


def filled_species(gas: Gas) -> pd.DataFrame:
    """The rows of the species table that rest on enough particles."""
    return _filled(gas, "species", "species")


def by_species(rows: pd.DataFrame, sizes: Iterable[float]) -> dict[str, pd.DataFrame]:
    """The rows of each species, under its label."""
    return {band_label(size): where(rows, species=size) for size in sizes}


def by_band(gas: Gas, most: int) -> dict[str, pd.DataFrame]:
    """The rows of a few well-filled bands, under their labels."""
    rows, bands = _filled(gas, "bands", "size"), {}
    times = rows["size"].value_counts()
    # A band that has only just become well filled would be a lone point, not a curve.
    for size in spread(times.index[times >= times.max() / 4], most):
        band = where(rows, size=size)
        bands[size_label(gas, band["first_species"].iloc[0], band["last_species"].iloc[0])] = band
    return bands
