"""How a source gives δm_s, the change of a species' charge to the left of a cut."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from solitongas.arrays import Floats, Integers
from solitongas.dynamics.compiling.jit import bare_kernel, inlined_kernel, unsigned

_DOUBLING_CUTOFFS = tuple(10 * 2**k for k in range(17))
# The transfers that are handed over at once, a balance of the processor's cache against calls from Python.
_ENTRIES_AT_ONCE = 1 << 15
_BLOCK = 512


class SpeciesSums(NamedTuple):
    """The sums that need even large species apart, each with a row for every time."""

    #: δm_s², averaged over the cuts.
    squares: Floats
    #: Summed over the cuts: the product of each pair, and the squares of its bands if it has any.
    pairs: Floats
    band_squares: Any


class TransferCounter(ABC):
    """Takes the transfers across `cuts`, about their `means`. Both are by time, and `means` by species too.

    The species up to `resolved` have a column each. Each of the larger `cutoffs` has one for all species
    since the cutoff before it. `pair_edges` names the pairs of `SpeciesSums`, by time.
    """

    #: The cutoffs at which the total transfer is analysed, if they are stored.
    scanned_cutoffs: ClassVar[tuple[int, ...]]
    #: Those that get a column even beyond the resolved species.
    further_cutoffs: ClassVar[tuple[int, ...]]
    #: Whether a pair s, s' stands for two bands of species, as where large ones are each too rare.
    has_bands: ClassVar[bool]
    #: The type of a stored transfer.
    dtype: ClassVar[str]

    def __init__(
        self, cuts: list[Floats], resolved: int, cutoffs: Integers, means: Floats, pair_edges: Integers
    ) -> None:
        self.cut_counts = np.array([len(each) for each in cuts])
        self._cuts = np.array([np.resize(each, self.cut_counts.max()) for each in cuts])
        self._resolved, self._means, self._pair_edges = resolved, means, pair_edges
        self._starts = np.append(0, cutoffs[cutoffs < means.shape[1]])
        #: By time and column. A column beyond s_max has the mean 0.
        self.column_means = np.zeros((len(cuts), len(cutoffs)))
        np.add.reduceat(means, self._starts, axis=1, out=self.column_means[:, : len(self._starts)])
        row = self.cut_counts.max(), len(cutoffs)
        self._block = np.zeros((max(1, _ENTRIES_AT_ONCE // (row[0] * row[1])), *row))

    @abstractmethod
    def count(self, series: Any, sums: SpeciesSums | None = None) -> Iterator[tuple[int, Floats]]:
        """Yield the index of a time above 0, and a block by time, cut and column, which the next overwrites.

        It also adds to any `sums`.
        """

    def finish(self, squares: Floats, realisations: int) -> None:  # noqa: B027
        """Complete `squares`, after so many realisations."""


class CrossingCounter(TransferCounter):
    """For placed particles, each of which is compared with where it started."""

    scanned_cutoffs, further_cutoffs, has_bands, dtype = _DOUBLING_CUTOFFS[:5], (), False, "i4"

    def count(self, series: Any, sums: SpeciesSums | None = None) -> Iterator[tuple[int, Floats]]:
        now, gained = series.realisation, np.empty(self._cuts.shape[1] + 2 + _BLOCK, dtype=np.int64)
        particles = now.run_edges, now.run_species, now.initial_positions
        plan = self._cuts, self.cut_counts, self._means, self.column_means, self._pair_edges, self._resolved
        squares, pairs, _ = sums or (None, None, None)
        for first in range(max(1, series.first), series.span.stop, len(self._block)):
            rows = slice(first - series.first, first - series.first + len(self._block))
            ends = series.positions[rows]
            _fill_block(*particles, ends, series.laps[rows], first, plan, gained, self._block, squares, pairs)
            yield first, self._block[: len(ends)]

    def finish(self, squares: Floats, realisations: int) -> None:
        if self._means[-1].any():
            squares += realisations * self._means**2


class LapCounter(CrossingCounter):
    """On a ring, where laps can add up without bound."""

    dtype = "i8"


class RankCounter(TransferCounter):
    """For the infinite gas, which knows how many of each species lie to the left of any point."""

    scanned_cutoffs, further_cutoffs, has_bands, dtype = _DOUBLING_CUTOFFS, _DOUBLING_CUTOFFS, True, "i8"

    def count(self, series: Any, sums: SpeciesSums | None = None) -> Iterator[tuple[int, Floats]]:
        if (k := series.first) == 0:
            return
        cuts = self._cuts[k, : self.cut_counts[k]]
        for cut, changes in enumerate(series.realisation.gas._transfer_rows(series.times.item(), cuts)):
            changes = changes - self._means[k]
            np.add.reduceat(changes, self._starts, out=self._block[0, cut, : len(self._starts)])
            if sums:
                sums.squares[k] += changes[: sums.squares.shape[1]] ** 2 / len(cuts)
                _add_bands(changes, self._pair_edges[k], sums.pairs[k], sums.band_squares[k])
        yield k, self._block[:1]


@inlined_kernel
def _cuts_passed(x: float, first: float, per_spacing: float, count: float) -> Any:
    place = (x - first) * per_spacing + 1.0
    place = place if place > 0.0 else 0.0
    return np.int32(place if place < count else count)  # AVX2 converts floats to 32 bits only


@inlined_kernel
def _count_crossings(start: Floats, end: Floats, cuts: Floats, gained: Integers) -> bool:
    """gained[j] becomes the change in the number of particles left of cut j, of evenly spaced cuts.

    Returns False only if all are 0. Behind those entries, `gained` needs 2 + `_BLOCK` more as scratch.
    """
    last, first = len(cuts), cuts[0]
    if last == 1:
        net = 0
        for i in range(len(end)):
            net += int(end[i] < first) - int(start[i] < first)
        gained[0] = net
        return net != 0
    gained[: last + 1] = 0
    moves = gained[last + 1 :].view(np.int32)
    firsts = moves[_BLOCK:]
    per_spacing, any_crossed = 1.0 / (cuts[1] - first), False
    for block in range(0, len(end), _BLOCK):
        starts, ends = start[block : block + _BLOCK], end[block:]
        for i in range(len(starts)):
            source = _cuts_passed(starts[i], first, per_spacing, float(last))
            target = _cuts_passed(ends[i], first, per_spacing, float(last))
            moves[i] = 0 if source == target else source << 16 | target  # a run has at most 10,000 cuts
        # Neighbours mostly make the same move, so each stretch of equal moves is counted at once.
        stretches = previous = 0
        for i in range(len(starts)):
            move, firsts[unsigned(stretches)] = moves[i], i
            stretches, previous = stretches + (move != previous), move
        firsts[unsigned(stretches)] = len(starts)
        for k in range(stretches):
            move, members = moves[unsigned(firsts[k])], firsts[k + 1] - firsts[k]
            gained[unsigned(move >> 16)] -= members
            gained[unsigned(move & 0xFFFF)] += members
        any_crossed |= stretches > 0
    for j in range(1, last if any_crossed else 0):
        gained[j] += gained[j - 1]
    return any_crossed


@bare_kernel
def _fill_block(
    edges: Integers,
    run_species: Integers,
    start: Floats,
    ends: Floats,
    laps: Integers,
    first: int,
    plan: tuple[Any, ...],
    gained: Integers,
    block: Floats,
    squares: Floats | None,
    pairs: Floats | None,
) -> None:
    """`CrossingCounter.count` for the positions `ends`, which are those from the time of index `first` on."""
    all_cuts, cut_counts, means, column_means, pair_edges, resolved = plan
    columns = block.shape[2]
    for k in range(first, first + len(ends)):
        cuts, changes, end = all_cuts[k][: cut_counts[k]], block[k - first], ends[k - first]
        for j in range(len(cuts)):
            for column in range(columns):
                changes[j, column] = -column_means[k, column]
        for run in range(len(run_species)):
            s, within = run_species[run], slice(edges[run], edges[run + 1])
            if not (_count_crossings(start[within], end[within], cuts, gained) or laps[k - first, run]):
                continue
            for j in range(len(cuts)):
                gained[j] -= laps[k - first, run]
                changes[j, unsigned(min(s, columns) - 1)] += s * gained[j]
            if squares is not None:
                squares[k, s - 1] += _mean_square(s, gained[: len(cuts)], means[k, s - 1])
        if pairs is not None:
            _add_pairs(changes[: len(cuts)], resolved, pair_edges[k], pairs[k])


@inlined_kernel
def _add_pairs(changes: Floats, resolved: int, edges: Integers, pairs: Floats) -> None:
    for k in range(len(edges)):
        if edges[k, 1] <= resolved:
            for j in range(len(changes)):
                pairs[k] += changes[j, edges[k, 0] - 1] * changes[j, edges[k, 1] - 1]


@inlined_kernel
def _mean_square(size: int, gained: Integers, mean: float) -> float:
    """Less the mean's square, which `finish` adds for all realisations, also those without this species."""
    total = 0.0
    for count in gained:
        total += size * count * (size * count - 2 * mean)
    return total / len(gained)


@bare_kernel
def _add_bands(changes: Floats, edges: Integers, pairs: Floats, squares: Floats) -> None:
    """For the δm_s at one cut and each pair of adjacent bands, add the product of the bands' sums, and for
    each band its sum of squares and its squared sum. A row of `edges` has the three sizes around a pair."""
    for k in range(len(edges)):
        product = 1.0
        for band in range(2):
            total = own = 0.0
            for change in changes[edges[k, band] - 1 : edges[k, band + 1] - 1]:
                total, own = total + change, own + change * change
            squares[k, band, 0] += own
            squares[k, band, 1] += total * total
            product *= total
        pairs[k] += product
