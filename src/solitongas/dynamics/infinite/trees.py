"""The particles of each mode, a species with a chirality, as binary trees of counts over X.

Mode 2(s − 1) moves right and the next one left. A mode's particles are numbered in order of X, from 0 for the
first at X ≥ 0. All is a function of the key: a `PATH` only remembers the latest way through a tree.
The roots double in length from the origin outwards, and have Poisson counts. A node gives a binomial share to
its left half, and a leaf places its few particles uniformly.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.jit import bare_kernel, inlined_kernel, unsigned
from solitongas.dynamics.infinite.draws import Key, child, heads, poisson, uniform

#: One entry of a structured array, which a kernel changes in place.
Record = Any

#: The trees cover |X| < RANGE, which is more than any allowed point and time can feel.
RANGE = 2.0**46
# A node with no more particles than a leaf places them. For depths or addresses to run out, more would have
# to lie within 2⁻¹⁴ of each other.
_LEAF, _DEPTH = 8, 64
# From the origin outwards, each tree is as wide as all before it. The first has up to so many particles.
_FIRST_MEAN = 6
# The X of so many consecutive particles are remembered, each at its number modulo this.
_RING = 32
# Larger species are asked so seldom, and have such low trees, that they share one pair of paths.
_REMEMBERED_MODES = 2 * 2048
# A node's address is its middle, times this.
_ADDRESSES = 2.0**16
# Of a node: its stretch of X, the number of its first particle, its count, and that of its left half.
_START, _WIDTH, _FIRST, _COUNT, _LEFT = range(5)

PATH = np.dtype(
    [
        *((name, "i8") for name in ("owner", "depth", "known_from", "known_until")),
        ("key", "u8"),
        ("density", "f8"),
        ("ring", "f8", _RING),
        ("nodes", "f8", (_DEPTH, 5)),
    ]
)


class Forest(NamedTuple):
    key: Key
    #: By mode, in auxiliary space.
    densities: Floats
    paths: Array


def new_forest(key: Key, densities: Floats) -> Forest:
    paths = np.empty(min(len(densities), _REMEMBERED_MODES + 2), PATH)
    paths["owner"] = -1
    return Forest(key, densities, paths)


@inlined_kernel
def path_of(forest: Forest, mode: int) -> Record:
    """It may be taken over by another species of the same chirality."""
    path = forest.paths[unsigned(min(mode, _REMEMBERED_MODES + (mode & 1)))]
    if path["owner"] != mode:
        path["owner"], path["key"], path["density"] = mode, child(forest.key, mode), forest.densities[mode]
        path["depth"], path["known_from"], path["known_until"] = 0, 0, 0
    return path


@inlined_kernel
def _root(path: Record, by_number: bool, target: float, shift: float) -> tuple[float, float, float, float]:
    """The start, width, first number and count of the tree that holds the target, or of the outermost."""
    way = 1 if target >= shift else -1
    width = 2.0 ** (math.frexp(_FIRST_MEAN / max(path["density"], _FIRST_MEAN / RANGE))[1] - 1)
    inner = passed = 0.0
    while True:
        outer = inner + width
        # No node's middle has an odd address.
        count = poisson(child(path["key"], way * (int(inner * _ADDRESSES) + 1)), path["density"] * width)
        is_left = target < (way * (passed + count) if by_number else way * outer + shift)
        if is_left == (way > 0) or outer >= RANGE:
            return (inner, width, passed, count) if way > 0 else (-outer, width, -passed - count, count)
        inner, width, passed = outer, outer, passed + count


@bare_kernel
def _walk(path: Record, by_number: bool, target: float, shift: float) -> tuple[int, int]:
    """Place the leaf of a particle's number, or else of the point `target` = X + shift.

    Returns the numbers at which the leaf begins and ends.
    """
    nodes, depth = path["nodes"], path["depth"] - 1
    low, extent = (_FIRST, _COUNT) if by_number else (_START, _WIDTH)
    while depth >= 0 and not (
        nodes[depth, low] + shift <= target < nodes[depth, low] + nodes[depth, extent] + shift
    ):
        depth -= 1
    if depth < 0:
        (start, width, first, count), left, depth = _root(path, by_number, target, shift), -1.0, 0
    else:
        node = nodes[unsigned(depth)]
        start, width, first, count, left = node[_START], node[_WIDTH], node[_FIRST], node[_COUNT], node[_LEFT]
    while True:
        key = child(path["key"], int((start + 0.5 * width) * _ADDRESSES))
        if count <= _LEAF:
            break
        node, left = nodes[unsigned(depth)], heads(key, count) if left < 0 else left
        node[_START], node[_WIDTH], node[_FIRST], node[_COUNT], node[_LEFT] = start, width, first, count, left
        width, depth = 0.5 * width, depth + 1
        is_right = (first + left if by_number else start + width + shift) <= target
        start, first, count = start + is_right * width, first + is_right * left, abs(is_right * count - left)
        left = -1.0
    path["depth"], ring, begin, end = depth, path["ring"], int(first), int(first + count)
    for number in range(begin, end):
        new = start + width * uniform(key, number - begin)
        for earlier in range(begin, number):
            old = ring[unsigned(earlier % _RING)]
            ring[unsigned(earlier % _RING)], new = min(old, new), max(old, new)
        ring[unsigned(number % _RING)] = new
    if begin > path["known_until"] or end < path["known_from"]:
        path["known_from"], path["known_until"] = begin, end
    path["known_from"] = max(min(path["known_from"], begin), end - _RING)
    path["known_until"] = min(max(path["known_until"], end), begin + _RING)
    return begin, end


@bare_kernel
def count_up_to(path: Record, point: float, shift: float) -> int:
    """The number of the first particle with X + shift > point. The sum is rounded as in `place`."""
    ring, low, high = path["ring"], path["known_from"], path["known_until"]
    if not (low < high and ring[low % _RING] + shift <= point < ring[(high - 1) % _RING] + shift):
        low, high = _walk(path, False, point, shift)
    count: int = low
    for number in range(low, high):
        count += ring[unsigned(number % _RING)] + shift <= point
    return count


@inlined_kernel
def place(path: Record, number: int, shift: float) -> float:
    """X + shift of a particle, or an infinity where the mode has no more."""
    if not path["known_from"] <= number < path["known_until"]:
        begin, end = _walk(path, True, float(number), 0.0)
        if not begin <= number < end:
            return -np.inf if number < 0 else np.inf
    return float(path["ring"][unsigned(number % _RING)] + shift)


@bare_kernel
def right_movers_among(forest: Forest, level: int, count: int) -> int:
    """How many of the particles of size level + 1 that are numbered below `count` at t = 0 move right."""
    right, left = path_of(forest, 2 * level), path_of(forest, 2 * level + 1)
    low, high = -int(RANGE), int(RANGE)
    while low < high:
        middle = (low + high) >> 1
        if place(right, middle, 0.0) < place(left, count - middle - 1, 0.0):
            low = middle + 1
        else:
            high = middle
    return low


@bare_kernel
def fill_places(forest: Forest, mode: int, first: int, places: Floats) -> None:
    path = path_of(forest, mode)
    for i in range(len(places)):
        places[i] = place(path, first + i, 0.0)
