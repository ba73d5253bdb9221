"""The times and species on which claims are judged. They follow from the size of a run, not its results."""

import math
from collections.abc import Callable

import numpy as np

from solitongas.arrays import Integers
from solitongas.observables.base import Aggregate
from solitongas.observables.displacement.moments import Band, DisplacementStatistics
from solitongas.theory.reach import FEWEST_JUMPS

#: Half the distance between the exponents 1/2 and 2/3, which the paper tells apart.
EXPONENT_TOLERANCE = 0.08
RELATIVE_TOLERANCE = 0.1
#: About a third of the skewness and excess kurtosis that tell Baik–Rains from a Gaussian.
SHAPE_TOLERANCE = 0.1
FEWEST_PARTICLES = 10_000
SHORTEST_RUN = 100.0
# Species feel the end of the spectrum once they are above this share of s_max.
_SHARE_OF_S_MAX = 0.25


class TooLittleData(Exception):
    """The run does not reach the regime that a claim is about. The message says what it lacks."""


def untruncated_species(gas: Aggregate) -> int:
    return int(_SHARE_OF_S_MAX * gas.setup.model.s_max)


def last_time(gas: Aggregate, quantity: str) -> float:
    """The latest time at which neither the length nor s_max distorts this kind of quantity."""
    setup = gas.setup
    if not setup.source.measures_bulk:
        raise TooLittleData("region: all takes in what the ends have influenced, and it needs region: bulk")
    in_bulk = [time for time in setup.times.tolist() if setup.source.like_line(time) >= 0]
    if quantity == "structure":
        # C(x,t) of point charges rests on the rare largest particles, of which a narrow bulk has too few.
        in_bulk = [time for time in in_bulk if setup.source.span(time) >= setup.source.window / 2]
    limits = {"t_max": float(setup.times[-1]), "length": max(in_bulk, default=0.0)}
    if quantity != "displacement":
        limits["s_max"] = float(untruncated_species(gas) ** 3)
    key = min(limits, key=limits.__getitem__)
    if limits[key] < SHORTEST_RUN:
        raise TooLittleData(
            f"{key} is too small: it allows t ≤ {limits[key]:.3g}, and {SHORTEST_RUN:g} is needed"
        )
    if setup.times[_last_index(gas, limits[key])] < SHORTEST_RUN:
        raise TooLittleData(
            f"it needs a measured time from {SHORTEST_RUN:g} to {limits[key]:.7g}, the last that {key} allows"
        )
    return limits[key]


def _last_index(gas: Aggregate, time: float) -> int:
    return int(np.searchsorted(gas.setup.times, time * (1 + 1e-9))) - 1


def index_at(gas: Aggregate, time: float) -> int:
    """The last measured time up to `time`, which must be within a factor 3 of it."""
    index = _last_index(gas, time)
    if gas.setup.times[index] < time / 3:
        raise TooLittleData(f"it needs more times: none was measured near t = {time:.3g}")
    return index


def indices_up_to(gas: Aggregate, time: float, span: float) -> Integers:
    """The measured times from time/span to time."""
    indices = np.arange(index_at(gas, time / span), index_at(gas, time) + 1)
    if len(indices) < 3:
        raise TooLittleData(f"it needs more times: 3 between t = {time / span:.3g} and {time:.3g}")
    return indices


def describe(
    gas: Aggregate, indices: Integers | int, first: int | None = None, last: int | None = None
) -> str:
    times = np.atleast_1d(gas.setup.times[indices])
    parts = [f"t = {times[0]:.7g}" + (f"–{times[-1]:.7g}" if len(times) > 1 else "")]
    if first is not None:
        parts.append(f"s = {first}" + (f"–{last}" if last not in (None, first) else ""))
    return ", ".join(parts)


def _particles(gas: Aggregate, band: Band) -> int:
    """The fewest that the bulk holds, which is at the last time."""
    index = index_at(gas, last_time(gas, "displacement"))
    return int(gas.derived(DisplacementStatistics).counted(band)[index])


def filled_band(gas: Aggregate, first: int, last: int | None = None) -> Band:
    last = last or first
    if last > gas.setup.model.s_max:
        raise TooLittleData(f"species {last} is beyond s_max")
    if not any(first <= size <= last for size in gas.setup.source.followed_species):
        sizes = f"{first} to {last}" if last > first else first
        raise TooLittleData(f"it needs the size {sizes} among tagged_species")
    band = gas.derived(DisplacementStatistics).band(first, last)
    if (count := _particles(gas, band)) < FEWEST_PARTICLES:
        raise TooLittleData(
            f"it needs more realisations: {FEWEST_PARTICLES} particles of size {first} in the bulk, not "
            f"{count}"
        )
    return band


def largest_bands(
    gas: Aggregate, up_to: float, at_least: float, earliest: float = 1.0, count: int = 1
) -> list[Band]:
    """The well-filled bands up to `up_to` that are within a factor 2 of the largest, and `count` or more.

    `earliest` is the smallest t/s³ at which they are to be used.
    """
    fewest = max(FEWEST_PARTICLES, FEWEST_JUMPS / earliest)
    bands = gas.derived(DisplacementStatistics).bands()
    conditions: dict[str, Callable[[Band], bool]] = {
        "more realisations": lambda band: _particles(gas, band) >= fewest,
        "later times": lambda band: band.size <= up_to,
        "a larger s_max": lambda band: band.last <= untruncated_species(gas),
        gas.setup.source.for_larger_species: lambda band: band.last <= gas.setup.source.largest_size,
    }
    for lack, is_met in reversed(conditions.items()):
        bands = list(filter(is_met, bands))
        if len(bands) < count or bands[-1].size < at_least:
            raise TooLittleData(f"for species of size {at_least:g} and above it needs {lack}")
    return [band for band in bands if band.size >= min(bands[-1].size / 2, bands[-count].size)]


def first_frozen_species(gas: Aggregate) -> int:
    """At Δ > 1, the size from which the exponential in the bare speed is below e^(−10)."""
    return 1 + math.ceil(10 / math.acosh(gas.setup.model.delta))
