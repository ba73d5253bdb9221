"""The level merge on a ring, where each list is one period of an endless one. docs/solver.md derives it.

A period may begin anywhere. Each species begins at a pool's edge just before the first larger particle, so
that the pooling and the merge of a line serve as they are.
"""

from typing import Any

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.jit import bare_kernel, inlined_kernel, select, unsigned
from solitongas.dynamics.compiling.processor import IN_VECTORS, LANES
from solitongas.dynamics.solver.level_merge import copy, lay_falling, lay_rising, merge, merge_level, unpack
from solitongas.dynamics.solver.levels import Levels
from solitongas.dynamics.solver.merging import first_above


@inlined_kernel
def _wrap(
    along: Floats, start: int, stop: int, travel: float, period: float
) -> tuple[int, float, int, float]:
    """Of one mode: the laps that all have made together, the travel that remains, the first particle that it
    takes round once more, and the place beyond which rounding must not put that one."""
    if start == stop:
        return 0, 0.0, stop, np.inf
    laps = np.floor((along[start] + travel) / period + 0.5)
    rest = travel - laps * period
    cut = first_above(along, start + 1, stop, 0.5 * period - rest)
    return int(laps) * (stop - start) + (stop - cut), rest, cut, along[start] + rest


@inlined_kernel
def _lay_runs(
    along: Floats,
    levels: Levels,
    level: int,
    travel: float,
    period: float,
    laps: Array,
    out: Floats,
    ids: Array,
) -> int:
    """Write one period of a species' X as two ascending runs, and return the first one's length."""
    start, middle, stop = levels.bounds[level], levels.first_left_mover[level], levels.bounds[level + 1]
    laps[0], rest, cut, cap = _wrap(along, start, middle, travel, period)
    lay_rising(along, cut, middle, rest - period, cap, out, ids)
    lay_rising(along, start, cut, rest, np.inf, out[middle - cut :], ids[middle - cut :])
    laps[1], rest, cut, cap = _wrap(along, middle, stop, travel, period)
    o = middle - start + LANES
    lay_falling(along, middle, cut, rest, np.inf, out[o:], ids[o:])
    lay_falling(along, cut, stop, rest - period, cap, out[o + cut - middle :], ids[o + cut - middle :])
    return int(middle - start)


@bare_kernel
def _first_key_above(values: Floats, count: int, period: float, limit: float) -> int:
    """In the endless list, the first entry that pooling leaves above `limit`.

    The sum of all entries before it, each less `limit`, is the lowest. A whole period adds to that sum in
    proportion to where it begins, which tells the one period to search.
    """
    a = b = c = d = 0.0  # four sums, so that none waits for another
    for j in range(0, count - 3, 4):
        a, b = a + values[unsigned(j)], b + values[unsigned(j + 1)]
        c, d = c + values[unsigned(j + 2)], d + values[unsigned(j + 3)]
    for j in range(count - count % 4, count):
        a += values[j]
    first = int(np.ceil((count * limit - (a + b + c + d)) / period))
    laps, start = divmod(first, count)

    def above(j: int) -> Any:
        is_next = start + j >= count
        return values[unsigned(start + j - is_next * count)] - (limit - (laps + is_next) * period)

    # Only where entries lie on both sides of the limit can the sum be lowest. Neighbours fall by at most 1,
    # so an entry that is far from the limit clears as many others.
    low, high = 0, count
    while low < high:
        middle = (low + high) >> 1
        low, high = select(above(middle) > 0, low, middle + 1), select(above(middle) > 0, middle, high)
    back, forth = low - 1, high
    while back >= 0:
        low, back = back if above(back) > 0 else low, back - max(1, int(-above(back)))
    while forth < count:
        high, forth = high if above(forth) > 0 else forth + 1, forth + max(1, int(above(forth)))
    lowest, excess = low, 0.0
    for j in range(low, high):
        if (excess := excess + above(j)) <= 0:
            lowest, excess = j + 1, 0.0
    return first + lowest


@inlined_kernel
def _moved(source: Floats, shift: float, target: Floats) -> None:
    for j in range(len(source)):
        target[j] = source[j] + shift


@inlined_kernel
def _rotate(values: Floats, first: int, shift: float, next_shift: float, out: Floats) -> None:
    """The period of `values` that begins at the entry `first`, with a shift for each of its two parts."""
    _moved(values[first:], shift, out)
    _moved(values[:first], next_shift, out[len(values) - first :])


@inlined_kernel
def _close_path(values: Floats, keys: Floats, period: float, rise: float, old: Floats, new: Floats) -> None:
    """Lift the new entries behind the last larger particle onto the slope up to the next period's first."""
    larger, j = len(values), len(keys) - 1
    gap = (old[1] - values[0] + rise) - (values[0] + period) - old[larger]
    while j >= 0 and keys[j] > values[larger - 1]:
        new[larger + j + 1] += max(0.0, gap + 2 * keys[j])
        j -= 1


@inlined_kernel
def _unfold(
    levels: Levels,
    laps: Array,
    length: float,
    turns: float,
    seam: float,
    x: Floats,
    start: Floats,
    out: Floats,
) -> None:
    """The displacements from `start`. The laps of a mode are shared evenly, and its leaders have one more."""
    for level in range(len(levels.sizes)):
        edges = levels.bounds[level], levels.first_left_mover[level], levels.bounds[level + 1]
        for side in range(2):
            first, stop, sign = edges[side], edges[side + 1], 1 - 2 * side
            each, leaders = divmod(laps[level, side], max(1, stop - first))
            for low, high, own in ((first, stop - leaders, each), (stop - leaders, stop, each + 1)):
                before = length * (turns + sign * own)
                for k in range(high - low):
                    i = unsigned(low + k)
                    out[i] = (x[i] - start[i]) + (before + length if x[i] < seam else before)


@bare_kernel
def snapshot_from_blocks(
    numbers: Floats,
    indices: Array,
    table: Array,
    by_level: Floats,
    reflected: Array,
    along: Floats,
    t: float,
    length: float,
    initial: Floats,
    positions: Floats,
    displacements: Floats,
    paths: Floats | None,
) -> None:
    """As in `level_merge`, with the periods in place of the boxes. Each mode must lie within one.

    `initial` is not wrapped, and `Workspace.laps` holds the periods that have been taken off `along`.
    """
    levels, work = unpack(numbers, indices, table, by_level, reflected)
    values, ids, spare, spare_ids = work.values, work.ids, work.spare_values, work.spare_ids
    count, scratch = len(levels.sizes), work.pools if IN_VECTORS else work.heads
    # The lists hold x less `shift` and h less `lift`, so that laps cost them no digits.
    shift = lift = rise = first_number = 0.0
    for level in range(count):
        larger, total, laps = levels.bounds[level], levels.bounds[level + 1], reflected[level]
        own, own_ids, members = values[larger + LANES :], ids[larger + LANES :], total - larger
        split = _lay_runs(
            along, levels, level, by_level[0, level] * t, by_level[1, level], laps, own, own_ids
        )
        merge(own, own, own_ids, split, members, -1.0, spare, spare_ids, scratch, None, None, False)
        number, period = laps[1] - laps[0] - work.laps[level], by_level[1, level] - members
        if level == 0:
            shift, lift, rise = -number, number, -period
        limit = values[0] - 0.5 + (number + shift) if level else spare[0]
        # Rods that are too dense for spins are alone, so it matters not where their pools end.
        first = _first_key_above(spare, members, period, limit) if period > 0 else 0
        turns, start = divmod(first, members)
        offset = turns * period - (number + shift)
        _rotate(spare[:members], start, offset, offset + period, own)
        copy(spare_ids[start:], own_ids[: members - start])
        copy(spare_ids, own_ids[members - start : members])
        rightward = 0
        for each in spare_ids[:start]:
            rightward += each < larger + split
        laps[0] -= turns * split + rightward
        laps[1] += turns * (members - split) + (start - rightward)

        if paths is not None:
            old = paths[level % 2]
            old[0] = old[larger] - rise - period if level else 0.0
        rod = merge_level(levels, level, work, values, ids, spare, spare_ids, paths)
        if paths is not None and level:
            keys = work.keys[larger + LANES : total + LANES]
            _close_path(values[:larger], keys, period, rise, paths[level % 2], paths[1 - level % 2])
        first_number += number + first
        shift += rod * first_number
        values, ids, spare, spare_ids = spare, spare_ids, values, ids
    if not count:
        return

    laps_off = np.floor(shift / length)
    shift -= laps_off * length
    more = np.floor((values[0] + shift) / length + 0.5)
    shift, laps_off, total = shift - more * length, laps_off + more, len(positions)
    beyond = first_above(values, 1, total, np.nextafter(0.5 * length - shift, -np.inf))
    for o in range(beyond):
        positions[ids[o]] = values[o] + shift
    for o in range(beyond, total):
        positions[ids[o]] = values[o] + (shift - length)
    _unfold(levels, reflected, length, laps_off, values[0] + shift, positions, initial, displacements)
    if paths is not None:
        heights, lift = paths[count % 2][1 : total + 1], lift - laps_off * rise
        for row, offset, step in ((values[:total], shift, length), (heights, lift, rise)):
            _rotate(row, beyond, offset - step, offset, spare)
            copy(spare, row)
