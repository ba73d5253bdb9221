"""The kernels that add the transfers across the cuts of snapshots to their sums.

`changes` and `totals` have a row for each cut and a column for each cutoff. A column of `changes` is δm_s,
but one beyond the resolved species holds all the species since the cutoff before it.
"""

import math

from solitongas.arrays import Array, Floats, Integers
from solitongas.dynamics.compiling.jit import bare_kernel, inlined_kernel, unsigned
from solitongas.observables.charge.stored_transfers import count_crossings

_AT_ONCE = 4


@bare_kernel
def find_changes(
    edges: Integers,
    run_species: Integers,
    start: Floats,
    end: Floats,
    cuts: Floats,
    means: Floats,
    column_means: Floats,
    gained: Integers,
    changes: Floats,
    squares: Floats,
) -> None:
    """Fill `changes` about their means, and add the mean square of each species to `squares`."""
    for j in range(len(cuts)):
        for column in range(len(column_means)):
            changes[j, column] = -column_means[column]
    for run in range(len(run_species)):
        s, within = run_species[run], slice(edges[run], edges[run + 1])
        if not count_crossings(start[within], end[within], cuts, gained):
            continue
        column, twice_mean, total = min(s, len(column_means)) - 1, 2 * means[s - 1], 0.0
        for j in range(len(cuts)):
            change = s * gained[j]
            changes[j, unsigned(column)] += change
            # Less the mean's square, which is added for all realisations, also those without this species.
            total += change * (change - twice_mean)
        squares[s - 1] += total / len(cuts)


@bare_kernel
def add_moments(
    changes: Floats, totals: Floats, powers: Floats, with_total: Floats, with_cutoff: Floats
) -> None:
    """Fill `totals`, and add |δm|, δm², δm³ and δm⁴, and products of δm_s with δm."""
    cuts = len(changes)
    whole = cuts - cuts % _AT_ONCE
    # Cut by cut within a column, since each sum has to wait for the one before it.
    for j in range(cuts):
        totals[j, 0] = changes[j, 0]
    for column in range(1, totals.shape[1]):
        for j in range(cuts):
            totals[j, column] = totals[j, unsigned(column - 1)] + changes[j, column]
    for first in range(0, whole, _AT_ONCE):
        _add_rows(changes[first:], totals[first:], _AT_ONCE, powers, with_total, with_cutoff)
    for first in range(whole, cuts):
        _add_rows(changes[first:], totals[first:], 1, powers, with_total, with_cutoff)


@inlined_kernel
def _add_rows(
    changes: Floats, totals: Floats, rows: int, powers: Floats, with_total: Floats, with_cutoff: Floats
) -> None:
    """Several cuts share each load and store of a sum."""
    columns = totals.shape[1]
    for column in range(columns):
        absolute, square, cube, fourth = (
            powers[0, column],
            powers[1, column],
            powers[2, column],
            powers[3, column],
        )
        for j in range(rows):
            value = totals[j, column]
            absolute, square = absolute + abs(value), square + value * value
            cube, fourth = cube + value * value * value, fourth + (value * value) * (value * value)
        powers[0, column], powers[1, column], powers[2, column], powers[3, column] = (
            absolute,
            square,
            cube,
            fourth,
        )
    for column in range(len(with_total)):
        product = with_total[column]
        for j in range(rows):
            product += changes[j, column] * totals[j, unsigned(columns - 1)]
        with_total[column] = product
    for small in range(len(with_cutoff)):
        for column in range(columns):
            product = with_cutoff[small, column]
            for j in range(rows):
                product += changes[j, small] * totals[j, column]
            with_cutoff[small, column] = product


@bare_kernel
def add_pairs(changes: Floats, resolved: int, first: int, partners: Integers, sums: Floats) -> None:
    for k in range(len(partners)):
        if partners[k] <= resolved:
            for j in range(len(changes)):
                sums[k] += changes[j, first - 1] * changes[j, partners[k] - 1]


@bare_kernel
def add_matrix(changes: Floats, sums: Floats) -> None:
    for j in range(len(changes)):
        for first in range(len(sums)):
            change = changes[j, first]
            if change != 0:  # most species are absent
                for second in range(len(sums)):
                    sums[first, second] += change * changes[j, second]


@bare_kernel
def add_counts(values: Floats, offsets: Floats, widths: Floats, counts: Integers) -> None:
    """The outermost bins take whatever lies beyond."""
    reach = counts.shape[1] // 2
    for column in range(len(counts)):
        per_width = 1.0 / widths[column]
        for j in range(len(values)):
            position = math.floor((values[j, column] - offsets[column]) * per_width + 0.5)
            counts[column, unsigned(min(max(position, -reach), reach) + reach)] += 1


@bare_kernel
def add_changes(
    k: int, by_time: tuple[Array, ...], bins: tuple[Floats, Floats], scratch: Floats, sums: tuple[Array, ...]
) -> None:
    """Add the `changes` at the time of index k, which are `scratch[0]`, to all sums but squares and pairs."""
    _, powers, with_total, with_cutoff, _, matrix, species_counts, total_counts = sums
    cut_counts, p = by_time[1], by_time[6][k]
    changes, totals = scratch[0][: cut_counts[k]], scratch[1][: cut_counts[k]]
    add_moments(changes, totals, powers[k], with_total[k], with_cutoff[k])
    if k == len(cut_counts) - 1:
        add_matrix(changes, matrix)
    if p >= 0:
        add_counts(changes, bins[0][0, p], bins[0][1, p], species_counts[p])
        add_counts(totals, bins[1][0, p], bins[1][1, p], total_counts[p])


@bare_kernel
def add_series(
    edges: Integers,
    run_species: Integers,
    start: Floats,
    ends: Floats,
    first: int,
    by_time: tuple[Array, ...],
    bins: tuple[Floats, Floats],
    gained: Integers,
    scratch: Floats,
    sums: tuple[Array, ...],
) -> None:
    """All of the above for the times from index `first` on."""
    all_cuts, cut_counts, means, column_means, firsts, partners, _ = by_time
    squares, resolved, pairs = sums[0], sums[2].shape[1], sums[4]
    for k in range(max(first, 1), first + len(ends)):
        cuts, changes, end = all_cuts[k][: cut_counts[k]], scratch[0][: cut_counts[k]], ends[k - first]
        find_changes(
            edges, run_species, start, end, cuts, means[k], column_means[k], gained, changes, squares[k]
        )
        add_pairs(changes, resolved, firsts[k], partners[k], pairs[k])
        add_changes(k, by_time, bins, scratch, sums)


@bare_kernel
def add_bands(changes: Floats, edges: Integers, pairs: Floats, squares: Floats) -> None:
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
