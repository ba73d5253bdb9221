"""Which species and points are drawn. The rules look at counts and errors, never at a prediction's fit."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from solitongas.figures.tables import Gas, where

FEWEST_PARTICLES = 1000
FEWEST_IN_BIN = 5
LARGEST_RELATIVE_ERROR = 0.5

RULES = (
    "Error bars are one jackknife error over realisations; many are smaller than their symbols. "
    f"Displacement statistics are drawn for s = 1 and for species or bands with at least {FEWEST_PARTICLES} "
    "measured particles; where these are many, a few are taken at even steps in log s. "
    f"A histogram bin is drawn if it holds at least {FEWEST_IN_BIN} samples. "
    f"On a logarithmic axis a point is drawn if its error is at most {LARGEST_RELATIVE_ERROR:.0%} of its "
    "size, with an open symbol if it is negative. An axis that is logarithmic on both sides of 0 is linear "
    "between the two ticks next to 0. The tables hold every point."
)


def spread(sizes: Iterable[float], most: int) -> list[float]:
    """Up to `most` of the sizes: the first, the last, and others at about even steps in the logarithm."""
    left = np.unique(list(sizes))
    chosen = left[:1].tolist()
    while len(chosen) < most and (larger := left[left > max(chosen, default=0)]).size:
        target = chosen[-1] * (larger[-1] / chosen[-1]) ** (1 / (most - len(chosen)))
        chosen.append(larger[np.abs(np.log(larger / target)).argmin()].item())
    return chosen


def _filled(rows: pd.DataFrame, size: str) -> pd.DataFrame:
    return rows[(rows["particles"] >= FEWEST_PARTICLES) | (rows[size] == 1)]


def filled_species(gas: Gas) -> pd.DataFrame:
    """The rows of the species table that rest on enough particles."""
    return _filled(gas.rows("species"), "species")


def by_species(rows: pd.DataFrame, sizes: Iterable[float]) -> dict[str, pd.DataFrame]:
    """The rows of each species, under its label."""
    return {f"$s$ = {size:g}": where(rows, species=size) for size in sizes}


def by_band(gas: Gas, most: int) -> dict[str, pd.DataFrame]:
    """The rows of a few well-filled bands, under their labels."""
    rows, bands = _filled(gas.rows("bands"), "size"), {}
    for size in spread(rows["size"].unique(), most):
        band = where(rows, size=size)
        first, last = band["first_species"].iloc[0], band["last_species"].iloc[0]
        bands[f"$s$ = {first}" + (f"–{last}" if last > first else "")] = band
    return bands
