"""The kernels that add the transfers across the cuts of snapshots to their sums.

`changes`, from a `TransferCounter`, and `totals` have a row for each cut and a column for each cutoff.
"""

import math

from solitongas.arrays import Array, Floats, Integers
from solitongas.dynamics.compiling.jit import bare_kernel, inlined_kernel, unsigned

_AT_ONCE = 4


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
def add_block(
    first: int,
    block: Floats,
    cut_counts: Integers,
    profiles: Integers,
    bins: tuple[Floats, Floats],
    scratch: Floats,
    sums: tuple[Array, ...],
) -> None:
    """All of the above for the `changes` of the times from index `first` on."""
    powers, with_total, with_cutoff, matrix, species_counts, total_counts = sums
    for k in range(first, first + len(block)):
        changes, totals, p = block[k - first][: cut_counts[k]], scratch[: cut_counts[k]], profiles[k]
        add_moments(changes, totals, powers[k], with_total[k], with_cutoff[k])
        if k == len(cut_counts) - 1:
            add_matrix(changes, matrix)
        if p >= 0:
            add_counts(changes, bins[0][0, p], bins[0][1, p], species_counts[p])
            add_counts(totals, bins[1][0, p], bins[1][1, p], total_counts[p])
