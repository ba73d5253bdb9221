"""One snapshot by the exact level merge: free flight, reflections, and the inverse contraction map.

docs/solver.md derives it. Particles are in the order of `levels.py`, and `along` is σX at t = 0.
"""

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.jit import bare_kernel, inlined_kernel, unsigned
from solitongas.dynamics.compiling.processor import IN_VECTORS, LANES
from solitongas.dynamics.compiling.vectors import load, load_within, reverse, store, where
from solitongas.dynamics.solver.boundaries import reflect_in_step, unfold_in_step
from solitongas.dynamics.solver.levels import Levels
from solitongas.dynamics.solver.merging import merge_and_expand
from solitongas.dynamics.solver.pooling import pool_violators
from solitongas.dynamics.solver.vector_merging import merge_vectors
from solitongas.dynamics.solver.vector_pooling import pool_vectors
from solitongas.dynamics.solver.workspace import Workspace

# Either merge wants `LANES` entries between its two runs, for end marks.
merge = merge_vectors if IN_VECTORS else merge_and_expand
_LANE = np.arange(LANES, dtype=np.uint32)


@inlined_kernel
def lay_rising(
    along: Floats, start: int, stop: int, shift: float, cap: float, out: Floats, ids: Array
) -> None:
    for k in range(0, stop - start, LANES):
        if IN_VECTORS:
            moved = load_within(along, start + k) + shift
            store(out, k, where(cap < moved, cap, moved))
            store(ids, k, load(_LANE, 0) + (start + k))
        else:
            out[k] = min(along[unsigned(start + k)] + shift, cap)
            ids[k] = start + k


@inlined_kernel
def lay_falling(
    along: Floats, start: int, stop: int, shift: float, cap: float, out: Floats, ids: Array
) -> None:
    for k in range(0, stop - start, LANES):
        if IN_VECTORS:
            moved = reverse(load_within(along, stop - LANES - k)) + shift
            store(out, k, -1.0 * where(cap < moved, cap, moved))
            store(ids, k, (stop - 1 - k) - load(_LANE, 0))
        else:
            out[k] = -min(along[unsigned(stop - 1 - k)] + shift, cap)
            ids[k] = stop - 1 - k


@inlined_kernel
def _lay_runs(
    along: Floats,
    levels: Levels,
    level: int,
    travel: float,
    box: float,
    work: Workspace,
    out: Floats,
    ids: Array,
) -> int:
    """Write one species' X as two ascending runs for `merge`, and return the first one's length.

    Unfolded, the box is a ring on which all particles of a species go round in step. Those that now move
    right are one arc of it, and those that move left are the other.
    """
    start, middle, stop = levels.bounds[level], levels.first_left_mover[level], levels.bounds[level + 1]
    laps, rest, right_cut, left_cut = reflect_in_step(along, levels, level, travel, box, work)

    rightward, leftward = (start, right_cut, middle), (middle, left_cut, stop)
    if laps != 2 * np.floor(0.5 * laps):
        rightward, leftward = leftward, rightward
    # Rounding must not carry a particle that has just been reflected past one that has not.
    right_cap = along[rightward[0]] + rest if rightward[1] > rightward[0] else np.inf
    left_cap = along[leftward[0]] + rest if leftward[1] > leftward[0] else np.inf

    lay_rising(along, leftward[1], leftward[2], rest - box, right_cap, out, ids)
    o = leftward[2] - leftward[1]
    lay_rising(along, rightward[0], rightward[1], rest, np.inf, out[o:], ids[o:])
    split = o + rightward[1] - rightward[0]
    o = split + LANES
    lay_falling(along, leftward[0], leftward[1], rest, np.inf, out[o:], ids[o:])
    o += leftward[1] - leftward[0]
    lay_falling(along, rightward[1], rightward[2], rest - box, left_cap, out[o:], ids[o:])
    return split


@inlined_kernel
def merge_level(
    levels: Levels,
    level: int,
    work: Workspace,
    values: Floats,
    ids: Array,
    out: Floats,
    out_ids: Array,
    paths: Floats | None,
) -> float:
    """Pool the species behind the larger particles in `values`, merge them, and return the room added."""
    larger, total, is_last = levels.bounds[level], levels.bounds[level + 1], level + 1 == len(levels.sizes)
    own, keys, scratch = values[larger + LANES :], work.keys, work.pools if IN_VECTORS else work.heads
    if IN_VECTORS:
        pool_vectors(own, total - larger, keys[larger + LANES :], out_ids, work.pools, out)
    else:
        pool_violators(own, total - larger, keys[larger + LANES :], out_ids, work.pools)
    rod = 2.0 * (levels.sizes[level] - (0 if is_last else levels.sizes[level + 1]))
    if paths is None:
        merge(values, keys, ids, larger, total, rod, out, out_ids, scratch, None, None, False)
    else:
        old, new = paths[level % 2], paths[1 - level % 2]
        merge(values, keys, ids, larger, total, rod, out, out_ids, scratch, old, new, is_last)
    return float(rod)


@bare_kernel
def solve(
    along: Floats,
    levels: Levels,
    speeds: Floats,
    boxes: Floats,
    t: float,
    work: Workspace,
    positions: Floats,
    paths: Floats | None = None,
) -> None:
    """Fill `positions` with x at time t. `speeds` and a `Boundary`'s `boxes` are by level.

    With `paths` from `Workspace.new_paths`, `Workspace.peaks_and_heights` then holds the spin field.
    """
    values, ids, spare, spare_ids = work.values, work.ids, work.spare_values, work.spare_ids
    count, scratch = len(levels.sizes), work.pools if IN_VECTORS else work.heads
    if paths is not None:
        paths[0, 0] = 0.0
    for level in range(count):
        # values[:larger] holds the larger particles in order. This species goes after their end marks.
        larger, total = levels.bounds[level], levels.bounds[level + 1]
        own, own_ids, members = values[larger + LANES :], ids[larger + LANES :], total - larger
        split = _lay_runs(along, levels, level, speeds[level] * t, boxes[level], work, spare, spare_ids)
        merge(spare, spare, spare_ids, split, members, -1.0, own, own_ids, scratch, None, None, False)
        merge_level(levels, level, work, values, ids, spare, spare_ids, paths)
        values, ids, spare, spare_ids = spare, spare_ids, values, ids
    for o in range(len(positions)):
        positions[ids[o]] = values[o]


@inlined_kernel
def unpack(
    numbers: Floats, indices: Array, table: Array, by_level: Floats, reflected: Array
) -> tuple[Levels, Workspace]:
    count = len(reflected)
    levels = Levels(table[0][:count], table[1][: count + 1], table[2][:count])
    rows = numbers[0], indices[0], numbers[1], indices[1], numbers[2], indices[2]
    return levels, Workspace(*rows, table[3], by_level[2], reflected)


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
    """Fill `positions` and `displacements` with their values at time t. The first five are the `Blocks`."""
    levels, work = unpack(numbers, indices, table, by_level, reflected)
    solve(along, levels, by_level[0], by_level[1], t, work, positions, paths)
    unfold_in_step(levels, work, length, initial, positions, displacements)


@bare_kernel
def positions_in_order(
    numbers: Floats,
    indices: Array,
    table: Array,
    by_level: Floats,
    reflected: Array,
    ascending: Floats,
    positions: Floats,
    paths: Floats | None,
) -> None:
    """`solve` for the five arrays of `Blocks`, and particles at rest whose X ascends within each level."""
    levels, work = unpack(numbers, indices, table, by_level, reflected)
    if paths is None and len(levels.sizes) == 1:  # Rods only expand, and dense ones would be slow to pool.
        for o in range(len(positions)):
            rank = o - 0.5 * (len(positions) - 1)
            positions[o] = (ascending[o] - rank) + 2.0 * levels.sizes[0] * rank
    else:
        solve(ascending, levels, by_level[0], by_level[1], 0.0, work, positions, paths)


@bare_kernel
def series_from_blocks(
    blocks: tuple[Array, ...],
    along: Floats,
    times: Floats,
    length: float,
    initial: Floats,
    paths: Floats | None,
    out: Floats,
) -> None:
    """Fill out[:, k] with the positions and displacements at times[k], and with `paths` the spin field.

    At t = 0 it also fills `initial`.
    """
    (levels, work), by_level = unpack(*blocks), blocks[3]
    for k, t in enumerate(times):
        solve(along, levels, by_level[0], by_level[1], t, work, out[0, k], paths)
        if t == 0:
            copy(out[0, k], initial)
        unfold_in_step(levels, work, length, initial, out[0, k], out[1, k])
        if paths is not None:
            last = len(levels.sizes) % 2
            copy(blocks[0][last], out[2, k])
            copy(paths[last][1:], out[3, k])


@inlined_kernel
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]
