"""What the ends of a sample do to X, and how x unfolds again. A new boundary joins `BOUNDARIES`."""

import math

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.checks import require_choice
from solitongas.dynamics.compiling.jit import bare_kernel, inlined_kernel, unsigned
from solitongas.dynamics.solver.levels import Levels, scattering_sums
from solitongas.dynamics.solver.merging import first_above
from solitongas.dynamics.solver.workspace import Workspace
from solitongas.errors import InputError

# A particle placed right at a wall may be outside it by rounding.
_WALL_SLACK = 1e-15


class Boundary:
    """The ends of a sample whose particles start at σX = `along`. By default it is open, and they fly on."""

    #: The distance in x after which all repeats.
    period = math.inf
    #: Whether the level merge can move particles that are in step as they are given.
    keeps_step = True

    def __init__(self, levels: Levels, along: Floats, length: float) -> None:
        self.levels, self.length = levels, length
        #: By level, the length within which X stays. It is centred on 0.
        self.boxes = np.full(len(levels.sizes), np.inf)

    def fold(self, auxiliary: Floats, turns: Floats) -> None:
        """Bring each X of free flight into its box, and note in `turns` what `unfold` needs."""

    def unfold(self, initial: Floats, positions: Floats, turns: Floats) -> None:
        """Replace `turns` by the displacements."""
        np.subtract(positions, initial, out=turns)

    def turned(self, velocities: Floats, turns: Floats) -> Floats:
        """The bare velocities after `turns`, from those of free flight, in a new array."""
        return velocities.copy()

    def fastest(self, speeds: Floats) -> float:
        """The highest speed in any coordinate, from the highest bare one of each level."""
        return float(speeds.max(initial=0.0))


class Walls(Boundary):
    """Walls that reflect at x = ±length/2. `turns` is the signed number of reflections."""

    def __init__(self, levels: Levels, along: Floats, length: float) -> None:
        self.levels, self.length = levels, length
        self.boxes = box_lengths(levels.sizes, levels.counts, length)
        k = _first_outside(along, levels.bounds, levels.first_left_mover, self.boxes, _WALL_SLACK * length)
        if k >= 0:
            reach = np.abs(along[levels.bounds[k] : levels.bounds[k + 1]]).max()
            raise InputError(
                f"the state does not fit between walls at length {length:g}: species {levels.sizes[k]} "
                f"has |auxiliary| = {reach:g}, but its walls are at ±{max(self.boxes[k], 0) / 2:g}"
            )

    def fold(self, auxiliary: Floats, turns: Floats) -> None:
        _reflect(self.levels.bounds, self.boxes, auxiliary, turns)

    def unfold(self, initial: Floats, positions: Floats, turns: Floats) -> None:
        _unfold(self.length, initial, positions, turns)

    def turned(self, velocities: Floats, turns: Floats) -> Floats:
        return velocities * (1 - 2 * (turns.astype(np.int64) & 1))


class Ring(Boundary):
    """The two ends are one point. `boxes` are the periods of X, and `turns` the laps or their length."""

    def __init__(self, levels: Levels, along: Floats, length: float) -> None:
        require_ring(length, shortest_ring(levels.sizes, levels.counts))
        self.levels, self.length, self.period = levels, length, length
        self.boxes = length - scattering_sums(levels.sizes, levels.counts)
        self.keeps_step = _are_within_periods(along, levels.bounds, levels.first_left_mover, self.boxes)

    def fold(self, auxiliary: Floats, turns: Floats) -> None:
        _wrap(self.levels.bounds, self.boxes, auxiliary, turns)

    def unfold(self, initial: Floats, positions: Floats, turns: Floats) -> None:
        turns += positions - initial

    def fastest(self, speeds: Floats) -> float:
        return super().fastest(speeds * self.length / self.boxes)


BOUNDARIES: dict[str, type[Boundary]] = {"walls": Walls, "open": Boundary, "ring": Ring, "periodic": Ring}


def boundary_named(name: str) -> type[Boundary]:
    require_choice("boundary", name, tuple(BOUNDARIES))
    return BOUNDARIES[name]


def shortest_ring(sizes: Array, counts: Array, with_spins: bool = False) -> int:
    """The length that a ring must exceed: twice the charge, or for one species without spins its rods."""
    charge = int(sizes @ counts)
    return 2 * charge - (int(counts[0]) if len(sizes) == 1 and not with_spins else 0)


def require_ring(length: float, shortest: int, what: str = "the state does") -> None:
    if length <= shortest:
        raise InputError(
            f"{what} not fit on a ring of length {length:.12g}: that needs a length above {shortest}"
        )


def box_lengths(sizes: Array, counts: Array, length: float) -> Floats:
    """L_s = L − Σ_{j≠i} a_ij, the distance between the walls in the auxiliary coordinate."""
    return length - (scattering_sums(sizes, counts) - (2 * sizes - 1))


@bare_kernel
def _first_outside(along: Floats, bounds: Array, first_left_mover: Array, boxes: Floats, slack: float) -> int:
    """The first level with a particle beyond the walls of its box, or −1."""
    for k, middle in enumerate(first_left_mover):
        for start, stop in ((bounds[k], middle), (middle, bounds[k + 1])):
            if start < stop and (boxes[k] <= 0 or max(-along[start], along[stop - 1]) > boxes[k] / 2 + slack):
                return k
    return -1


@bare_kernel
def _are_within_periods(along: Floats, bounds: Array, first_left_mover: Array, periods: Floats) -> bool:
    """Whether no mode is spread over more than a lap."""
    for k, middle in enumerate(first_left_mover):
        for start, stop in ((bounds[k], middle), (middle, bounds[k + 1])):
            if start < stop and along[stop - 1] - along[start] > periods[k]:
                return False
    return True


@bare_kernel
def _reflect(bounds: Array, boxes: Floats, auxiliary: Floats, turns: Floats) -> None:
    for level, box in enumerate(boxes):
        per_box = 1 / box
        for k in range(bounds[level + 1] - bounds[level]):
            i = unsigned(bounds[level] + k)
            free = auxiliary[i]
            count = turns[i] = np.rint(free * per_box)
            auxiliary[i] = (1 - 2 * (count - 2 * np.floor(0.5 * count))) * (free - count * box)


@bare_kernel
def _wrap(bounds: Array, periods: Floats, auxiliary: Floats, turns: Floats) -> None:
    for level, period in enumerate(periods):
        per_period = 1 / period
        for k in range(bounds[level + 1] - bounds[level]):
            i = unsigned(bounds[level] + k)
            turns[i] = np.rint(auxiliary[i] * per_period)
            auxiliary[i] = min(max(auxiliary[i] - turns[i] * period, -0.5 * period), 0.5 * period)


@bare_kernel
def _unfold(length: float, initial: Floats, positions: Floats, turns: Floats) -> None:
    """Turn each number n of reflections into the displacement nL + (−1)ⁿ x − x(0)."""
    for i in range(len(turns)):
        count = turns[i]
        turns[i] = count * length + (1 - 2 * (count - 2 * np.floor(0.5 * count))) * positions[i] - initial[i]


@inlined_kernel
def reflect_in_step(
    along: Floats, levels: Levels, level: int, travel: float, box: float, work: Workspace
) -> tuple[float, float, int, int]:
    """`fold` for a level whose particles all travel equally far, within the level merge.

    Returns the reflections that all have made, the travel that remains, and the first right-mover and
    left-mover that it takes to the wall once more.
    """
    start, middle, stop = levels.bounds[level], levels.first_left_mover[level], levels.bounds[level + 1]
    laps, rest, right_cut, left_cut = 0.0, travel, middle, stop
    if box < np.inf:
        laps = np.floor(travel / box)
        rest = min(max(travel - laps * box, 0.0), box)
        right_cut = first_above(along, start, middle, 0.5 * box - rest)
        left_cut = first_above(along, middle, stop, 0.5 * box - rest)
    work.laps[level], work.reflected[level, 0], work.reflected[level, 1] = laps, right_cut, left_cut
    return laps, rest, right_cut, left_cut


@inlined_kernel
def unfold_in_step(
    levels: Levels, work: Workspace, length: float, initial: Floats, positions: Floats, displacements: Floats
) -> None:
    """Fill `displacements` after `reflect_in_step`: δx = σnL + (−1)ⁿ x − x(0), for n reflections."""
    for level in range(len(levels.sizes)):
        edges = (
            levels.bounds[level],
            work.reflected[level, 0],
            levels.first_left_mover[level],
            work.reflected[level, 1],
            levels.bounds[level + 1],
        )
        for arc in range(4):
            reflections = work.laps[level] + arc % 2
            sign = 1.0 if reflections == 2 * np.floor(0.5 * reflections) else -1.0
            offset = reflections * (length if arc < 2 else -length)
            for k in range(edges[arc + 1] - edges[arc]):
                i = unsigned(edges[arc] + k)
                displacements[i] = offset + sign * positions[i] - initial[i]
