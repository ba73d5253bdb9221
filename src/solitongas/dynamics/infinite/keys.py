"""The keys of one species near a point, at one time: steps 1 and 2 of the level merge.

Level l is the species l + 1. Its particles are numbered from the origin, and z = X − (number + ½).
Repeating X ← Y + number(X) finds where z is close to a place Y. From there they are listed outwards, and
pooled. The chance that z later falls back by d is below exp(−θd), where n (exp θ − 1) = θ, and the listing
stops once that is 1e-20.
"""

from typing import NamedTuple

import numpy as np

from solitongas import theory
from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.jit import bare_kernel, pasted_kernel, unsigned
from solitongas.dynamics.infinite.trees import Forest, Record, count_up_to, path_of, place
from solitongas.model import Model

# The negative logarithm of the chance that a particle which is not looked at would change a key.
_CERTAINTY = 46
# To either side of a point. The chance to need more is below 1e-100.
_ROOM = 512
_NEWTON_STEPS = 4
_LOWEST_DENSITY = 1e-50

# Two neighbours of one species, and the number of the right one. All zeros is a gap that holds no point.
_GAP = np.dtype([(name, "f8") for name in ("left_key", "right_key", "number", "left_z", "right_z")])
_SPECIES = np.dtype(
    # The mode of its right-movers.
    [("mode", "i8")]
    # How far it has flown, its auxiliary density, and how far its z may yet fall beyond a particle.
    + [(name, "f8") for name in ("travel", "density", "margin")]
    # What this level and those below make of a length 1 in its frame, and the variance per length of that.
    + [(name, "f8") for name in ("dilation", "variance")]
    # A place in its frame whose x is known.
    + [(name, "f8") for name in ("landmark", "x")]
)
# Consecutive particles, each with the place of the first of its pool.
_LISTING = np.dtype([("z", "f8", 2 * _ROOM), ("keys", "f8", 2 * _ROOM), ("heads", "i8", 2 * _ROOM)])


class Moment(NamedTuple):
    """The gas at one time. Kernels pass records, each of which is one word, where an array would be seven."""

    forest: Forest
    species: Array
    #: By level, the latest gap. Most questions fall into it again.
    gaps: Array
    #: Only the latest.
    listings: Array
    #: By level, where the peak that was located last stood.
    trace: Floats


def new_moment(forest: Forest, species: Array, travels: Floats | float) -> Moment:
    species = species.copy()
    species["travel"] = travels
    return Moment(
        forest, species, np.zeros(len(species), _GAP), np.empty(1, _LISTING), np.empty(len(species))
    )


def above(moment: Moment, level: int) -> Moment:
    """The larger species as a gas of their own, whose x is the frame in which `level` has its keys."""
    species, own = moment.species[level + 1 :].copy(), moment.species[level]
    species["dilation"] /= own["dilation"]
    species["variance"], species["x"] = (species["variance"] - own["variance"]) / own["dilation"], np.nan
    return moment._replace(species=species, gaps=moment.gaps[level + 1 :])


def species_table(model: Model) -> Array:
    """Up to the last species of which a tree could hold a particle."""
    densities = np.maximum(theory.auxiliary_density(model), _LOWEST_DENSITY)
    # At the density n, z falls by d with a chance below exp(−θd), where n (exp θ − 1) = θ.
    table, rate = np.zeros(model.s_max, _SPECIES), np.ones(model.s_max)
    for _ in range(5):  # It converges from below, so it errs on the safe side.
        rate = np.log1p(rate / densities)
    table["density"], table["margin"], table["x"] = densities, _CERTAINTY / rate, np.nan
    table["mode"] = 2 * np.arange(model.s_max)
    table["dilation"] = 1 / (theory.free_length(model) - model.densities)
    # With all that it holds, a particle takes up a length of at most (s + 1)², unless densities were given.
    lengths = 2 * np.cumsum(np.append(1, table["dilation"][:-1])) if model.own_densities is not None else 0
    table["variance"] = np.cumsum(model.densities * np.maximum((model.sizes + 1) ** 4, lengths**2))
    return table[: np.flatnonzero(densities > _LOWEST_DENSITY).max(initial=0) + 1]


@pasted_kernel
def _near(paths: tuple[Record, Record], species: Record, gap: Record, point: float) -> tuple[int, int]:
    """How many right-movers and left-movers lie below some X at which z is close to `point`."""
    density, travel = species["density"], species["travel"]
    known, gain = min(max(point, gap["left_key"]), gap["right_key"]), 1 / (1 - density)
    guess, steps = point + gap["number"] + (point - known) * density * gain, 0
    while True:
        right, left = count_up_to(paths[0], guess, travel), count_up_to(paths[1], guess, -travel)
        shortfall, steps = point + (right + left) - guess, steps + 1
        if abs(shortfall) * density <= 1:
            return right, left
        # Newton's steps could circle for ever. Plain ones go one way only.
        guess += shortfall * gain if steps <= _NEWTON_STEPS else shortfall


@bare_kernel
def _extend(
    paths: tuple[Record, Record],
    species: Record,
    listing: Record,
    cut: tuple[int, int],
    way: int,
    needed: float,
) -> tuple[int, float]:
    """List z from that cut on, in the direction `way`, at least once and then safely past `needed`.

    Returns the first place not filled, and the key up to which those that follow cannot matter.
    """
    travel, behind = species["travel"], (way - 1) // 2
    right, left, at = cut[0] + behind, cut[1] + behind, _ROOM + behind
    # Times `way`, both directions ascend.
    of_right, of_left = way * place(paths[0], right, travel), way * place(paths[1], left, -travel)
    centre = way * (cut[0] + cut[1] + behind + 0.5)
    needed = max(way * needed, min(of_right, of_left) - centre)
    while True:
        z = min(of_right, of_left) - centre
        if z == np.inf or z - species["margin"] > needed:
            return at, way * (z - species["margin"])
        listing["z"][unsigned(at)] = way * z
        at, centre = at + way, centre + 1
        if of_right < of_left:
            right += way
            of_right = way * place(paths[0], right, travel)
        else:
            left += way
            of_left = way * place(paths[1], left, -travel)


@pasted_kernel
def _pool(listing: Record, start: int, stop: int) -> None:
    z, keys, heads = listing["z"], listing["keys"], listing["heads"]
    for last in range(start, stop):
        head, key = last, z[unsigned(last)]
        while head > start and keys[unsigned(head - 1)] > key:
            earlier = heads[head - 1]
            key += (keys[earlier] - key) * (head - earlier) / (last + 1 - earlier)
            head = earlier
        for member in range(head, last + 1):
            keys[unsigned(member)], heads[unsigned(member)] = key, head


@bare_kernel
def look_at(moment: Moment, level: int, point: float) -> int:
    """Put the level's gap around `point`, and list the pools on both its sides.

    Returns what to add to a particle's number for its place in the listing.
    """
    species, listing, gap = moment.species[level], moment.listings[0], moment.gaps[level]
    paths = path_of(moment.forest, species["mode"]), path_of(moment.forest, species["mode"] + 1)
    cut, z, keys = _near(paths, species, gap, point), listing["z"], listing["keys"]
    low = high = point
    while True:
        stop, safe_high = _extend(paths, species, listing, cut, 1, high)
        before, safe_low = _extend(paths, species, listing, cut, -1, low)
        _pool(listing, before + 1, stop)
        z[before] = keys[before] = safe_low
        z[stop] = keys[stop] = safe_high
        at = before + 1
        while keys[unsigned(at)] <= point:
            at += 1
        left_key, right_key = keys[at - 1], keys[at]
        if (left_key > safe_low or safe_low == -np.inf) and (right_key < safe_high or safe_high == np.inf):
            break
        low, high = min(low, left_key), max(high, right_key)
    offset = _ROOM - cut[0] - cut[1]
    gap["left_key"], gap["left_z"], gap["number"] = left_key, z[at - 1], at - offset
    gap["right_key"], gap["right_z"] = right_key, z[at]
    return offset


@pasted_kernel
def gap_at(moment: Moment, level: int, point: float) -> Record:
    """Its number counts the keys up to and including `point`."""
    gap = moment.gaps[unsigned(level)]
    if not gap["left_key"] <= point < gap["right_key"]:
        look_at(moment, level, point)
    return gap
