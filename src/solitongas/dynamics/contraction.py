"""The map X_i = x_i − ½ Σ_j a_ij sign(x_i − x_j) and its inverse."""

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Array, Floats
from solitongas.dynamics import checks
from solitongas.dynamics.jit import kernel
from solitongas.dynamics.lbfgs import minimise_action


@kernel
def _invert(aux: Floats, species: Array, x: Floats) -> None:
    total = len(aux)
    y, ids = np.empty(total), np.empty(total, np.int64)
    z, key, first = np.empty(total), np.empty(total), np.empty(total + 1, np.int64)
    start = 0
    while start < total:
        stop = start
        while stop < total and species[stop] == species[start]:
            stop += 1
        n, b = stop - start, 0
        for j in range(n):
            z[j] = aux[start + j] - (j - (n - 1) / 2)
            key[b], first[b] = z[j], j
            while b > 0 and key[b - 1] * (j + 1 - first[b]) > key[b] * (first[b] - first[b - 1]):
                key[b - 1] += key[b]
                b -= 1
            b += 1
        first[b] = n
        gap = species[start] - (species[stop] if stop < total else 0)
        i, o = start - 1, stop - 1
        for c in range(b - 1, -1, -1):
            while i >= 0 and y[i] >= key[c] / (first[c + 1] - first[c]):
                y[o], ids[o] = y[i], ids[i]
                i -= 1
                o -= 1
            for j in range(first[c + 1] - 1, first[c] - 1, -1):
                y[o], ids[o] = z[j], start + j
                o -= 1
        for o in range(stop):
            y[o] += gap * (2 * o - (stop - 1))
        start = stop
    for o in range(total):
        x[ids[o]] = y[o]


@kernel
def contract_sorted(x: Floats, species: Array, auxiliary: Floats) -> None:
    """The forward map for ascending x."""
    alive = np.arange(len(x))
    for i in range(len(x)):
        auxiliary[i] = 0
    count, below = len(x), 0
    while count:
        size, members = 32767, 0
        for o in range(count):
            size = min(size, species[alive[o]])
        for o in range(count):
            members += species[alive[o]] == size
        kept = seen = o = 0
        while o < count:
            end, tied = o, 0
            while end < count and x[alive[end]] == x[alive[o]]:
                tied += species[alive[end]] == size
                end += 1
            for p in range(o, end):
                i = alive[p]
                auxiliary[i] += (size - below) * (o + end - count)
                if species[i] == size:
                    auxiliary[i] -= 0.5 * (2 * seen + tied - members)
                else:
                    alive[kept] = i
                    kept += 1
            o, seen = end, seen + tied
        count, below = kept, size
    for i in range(len(x)):
        auxiliary[i] = x[i] - auxiliary[i]


def to_interacting(auxiliary: ArrayLike, species: ArrayLike, solver: str = "merge") -> Floats:
    auxiliary, species = checks.finite_array("auxiliary", auxiliary), checks.species_array(species)
    checks.require_equal_lengths(auxiliary=auxiliary, species=species)
    checks.require_choice("solver", solver, checks.SOLVERS)
    if solver == "lbfgs":
        return minimise_action(auxiliary, species)
    order = np.lexsort((auxiliary, -species))
    solved, x = np.empty_like(auxiliary), np.empty_like(auxiliary)
    _invert(auxiliary[order], species[order], solved)
    x[order] = solved
    return x


def to_auxiliary(x: ArrayLike, species: ArrayLike) -> Floats:
    x, species = checks.finite_array("x", x), checks.species_array(species)
    checks.require_equal_lengths(x=x, species=species)
    order = np.argsort(x)
    contracted, auxiliary = np.empty_like(x), np.empty_like(x)
    contract_sorted(x[order], species[order], contracted)
    auxiliary[order] = contracted
    return auxiliary


def box_lengths(species: Array, length: float) -> Floats:
    counts = np.bincount(species, minlength=1)
    at_least = np.cumsum(counts[::-1])[::-1]
    reach = 2 * (np.cumsum(at_least) - at_least[0]) - counts - (2 * np.arange(len(counts)) - 1)
    return (length - reach)[species]
