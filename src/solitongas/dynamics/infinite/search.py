r"""The path h(x), from the two peaks that enclose x, which are narrowed down level by level.

Each level has a frame of its own: the coordinate in which it is merged, before it is expanded.

            left_peak                    right_peak      the nearest peaks of larger species
               /\                            /\
                 \  h = left_line − x       /  h = right_line + x
                   \                      /
    ----------------o-------[--*--]---o------------->    the frame of a level
                 left_key    bounds  right_key           the nearest particles of this level
                               |
                           landmark
                                \  merge and expand, at this level and all below
    -----------------------------*------------------>    x

A key is a particle's place after pooling, and a line is the intercept of one slope of the path. A landmark is
the place that was located last. Its x is known, so that of a place nearby can be estimated from it.

The search starts on the line h = −x. At each level it locates particles between the bounds until none is
left, takes the nearest on either side as a new peak if it is nearer, and moves peak o by 2o + 1 and up by 1.
The last two peaks are exact, so a wrong estimate shows, and that point is done again.
"""

from collections.abc import Iterator

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.jit import bare_kernel, pasted_kernel, unsigned
from solitongas.dynamics.infinite.keys import Moment, gap_at, look_at
from solitongas.dynamics.infinite.trees import Record

_OF_EACH_SIDE = (
    # In the frame of the level. Whatever lies beyond it is known to end up beyond x.
    "bound",
    "x",
    # The nearest peak of the larger species, and the intercept of its slope towards the inside.
    "peak",
    "line",
    # The nearest particle of this level that is known to lie on that side.
    "number",
    "key",
    "z",
)
#: A stretch in which the levels above `level` are settled. `passed` counts their peaks to its left.
STRETCH = np.dtype(
    [("level", "i8"), ("passed", "f8")]
    + [(f"{side}_{name}", "f8") for side in ("left", "right") for name in _OF_EACH_SIDE]
)
#: Stretches to the right wait for later points. Any room will do, since they can be found again.
WAITING = 256
# The margin of an estimate. It sets only the speed: a point that an estimate has misled is done again.
_SIGMAS = 4.5
# Passing this many takes at most about a tenth of a second.
_LEVELS_A_CALL = 200_000


@pasted_kernel
def _is_clear(estimate: float, doubt: float, points: Floats) -> bool:
    """Whether no point lies within `doubt` of it."""
    if not abs(estimate - points[0]) > doubt:
        return False
    beyond = np.searchsorted(points, estimate - doubt)
    return bool(beyond == len(points) or points[beyond] > estimate + doubt)


@bare_kernel
def locate(moment: Moment, level: int, place: float, count: float, points: Floats) -> float:
    """The x of the peak that stands at `place` before `level` is merged, and is the last of `count` then.

    Most of the work is in the lowest levels, which move it least. So if there are `points`, it gives an
    estimate as soon as that tells on which side of each of them the peak is.
    """
    highest = -1
    for lower in range(level, -1, -1):
        gap, moment.trace[unsigned(lower)] = moment.gaps[unsigned(lower)], place
        if not gap["left_key"] <= place < gap["right_key"]:
            species, highest = moment.species[lower], max(highest, lower)
            distance = (place - species["landmark"]) * species["dilation"]
            doubt = _SIGMAS * np.sqrt(species["variance"] * (abs(distance) + species["variance"]))
            if len(points) and _is_clear(species["x"] + distance, doubt, points):
                return float(species["x"] + distance)
            look_at(moment, lower, place)
        count += gap["number"]
        place += 2 * count - 1
    for lower in range(highest + 1):
        species = moment.species[lower]
        species["landmark"], species["x"] = moment.trace[lower], place
    return place


@pasted_kernel
def _bound(moment: Moment, x: float, side: int) -> tuple[float, float]:
    """A place above the top level that ends up on that side of x, and where."""
    scale = 1 / moment.species[-1]["dilation"]
    place, step = np.floor(x * scale), 1.0
    while True:
        found = locate(moment, len(moment.gaps) - 1, place, (1.0 + side) / 2, moment.trace[:0])
        if side * (found - x) > 0:
            return place, found
        place += side * np.ceil(abs(found - x) * scale + step)
        step *= 2


@pasted_kernel
def _enter(moment: Moment, now: Record, level: int, left: float, right: float) -> None:
    """Take the nearest particles outside the bounds."""
    gap = gap_at(moment, level, left)
    now["left_number"], now["left_key"], now["left_z"] = gap["number"] - 1, gap["left_key"], gap["left_z"]
    gap = gap_at(moment, level, right)
    now["right_number"], now["right_key"], now["right_z"] = gap["number"], gap["right_key"], gap["right_z"]


@pasted_kernel
def _start(moment: Moment, now: Record, first: float, last: float) -> None:
    now["level"], now["passed"] = len(moment.gaps) - 1, 0.0
    now["left_bound"], now["left_x"] = _bound(moment, first, -1)
    now["right_bound"], now["right_x"] = _bound(moment, last, 1)
    # Above the top level, the path falls with slope 1 through the origin.
    now["left_peak"], now["left_line"], now["right_peak"], now["right_line"] = -np.inf, 0.0, np.inf, -np.inf
    _enter(moment, now, now["level"], now["left_bound"], now["right_bound"])


@bare_kernel
def _descend(moment: Moment, now: Record, counts: Floats) -> None:
    """Merge and expand, down to a level that has particles between the bounds, or else to level −1."""
    level, passed, left, right = now["level"], now["passed"], now["left_bound"], now["right_bound"]
    left_peak, falling = now["left_peak"], now["left_line"]
    right_peak, rising = now["right_peak"], now["right_line"]
    while level >= 0 and now["right_number"] - now["left_number"] == 1:
        key, z, falling_before = now["left_key"], now["left_z"], falling
        if key > left_peak:
            left_peak, falling = z, max(falling + (z - key), rising + (key + z))
            left = z if key > left else left
        key, z = now["right_key"], now["right_z"]
        if key <= right_peak and key < np.inf:
            right_peak, rising = z, max(falling_before - (key + z), rising + (key - z))
            right = z if key <= right else right
        counts[level] = now["right_number"]
        passed += now["right_number"]
        shift = 2 * passed
        left, left_peak, falling = left + (shift - 1), left_peak + (shift - 1), falling + shift
        right, right_peak, rising = right + (shift + 1), right_peak + (shift + 1), rising - shift
        level -= 1
        if level >= 0:
            _enter(moment, now, level, left, right)
    now["level"], now["passed"], now["left_bound"], now["right_bound"] = level, passed, left, right
    now["left_peak"], now["left_line"] = left_peak, falling
    now["right_peak"], now["right_line"] = right_peak, rising


@pasted_kernel
def _divider(moment: Moment, now: Record, x: float, points: Floats) -> tuple[float, float, float, float]:
    """The number, key, z and x of a particle between the bounds, which is likely to be close to x."""
    low, high = max(now["left_bound"], now["left_key"]), min(now["right_bound"], now["right_key"])
    guess = low + (high - low) * (x - now["left_x"]) / (now["right_x"] - now["left_x"])
    level = now["level"]
    offset = look_at(moment, level, guess if guess < high else low)
    number = min(max(moment.gaps[level]["number"], now["left_number"] + 1), now["right_number"] - 1)
    listing, at = moment.listings[0], int(number) + offset
    z, key = listing["z"][at], listing["keys"][at]
    count = now["passed"] + number + 1
    return number, key, z, locate(moment, level - 1, z + (2 * count - 1), count, points)


@bare_kernel
def _fill(
    moment: Moment,
    points: Floats,
    waiting: Array,
    counts: Floats,
    found: Floats,
    index: int,
    top: int,
    most: int,
) -> tuple[int, int]:
    """Fill in the height of the path at ascending points, and the peaks up to each.

    It pauses after the point at which it has passed `most` levels, and `counts` then has each level's peaks
    up to that point. It returns the `index` and `top` with which to go on. They begin as 0 and −1.
    """
    was_misled, work = False, 0
    while index < len(points) and (was_misled or work < most):
        x = points[index]
        while top >= 0 and waiting[top]["right_x"] <= x:
            top -= 1
        if top < 0:
            top = 0
            _start(moment, waiting[0], x, points[-1])
        while True:
            now = waiting[top]
            work += now["level"] + 2
            _descend(moment, now, counts)
            if now["level"] < 0:
                break
            divider = _divider(moment, now, x, points[len(points) if was_misled else index :])
            if x < divider[3]:
                top = (top + 1) % len(waiting)
                waiting[top] = now
                part = waiting[top]
                part["right_number"], part["right_key"], part["right_z"], part["right_x"] = divider
            now["left_number"], now["left_key"], now["left_z"], now["left_x"] = divider
        # Any choices lead to two neighbouring peaks, whose positions are exact.
        if was_misled or now["left_peak"] <= x < now["right_peak"]:
            found[0, index], found[1, index] = max(now["left_line"] - x, now["right_line"] + x), now["passed"]
            index, was_misled = index + 1, False
        else:
            top, was_misled = -1, True
    return index, top


def _search(moment: Moment, ascending: Floats, found: Floats, levels_a_call: int) -> Iterator[Floats]:
    """Run `_fill` to the end, and yield its counts at each pause. Python notices Ctrl-C only there."""
    waiting, counts, done, top = np.empty(WAITING, STRETCH), np.empty(len(moment.gaps)), 0, -1
    while done < len(ascending):
        with np.errstate(over="ignore"):  # Hashes overflow on purpose, which shows if the JIT is off.
            done, top = _fill(moment, ascending, waiting, counts, found, done, top, levels_a_call)
        yield counts


def heights_and_peaks(moment: Moment, ascending: Floats) -> Floats:
    """Two rows: the path at each point, and the signed number of peaks from the trees' origin up to it."""
    for _ in _search(moment, ascending, found := np.empty((2, len(ascending))), _LEVELS_A_CALL):
        pass
    return found


def peaks_by_level(moment: Moment, ascending: Floats) -> Iterator[Floats]:
    """For each point, that number of peaks for each level. The next point overwrites the array."""
    return _search(moment, ascending, np.empty((2, len(ascending))), 1)
