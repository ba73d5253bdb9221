"""Particles in bins of x, for the profiles of a run that starts out of equilibrium."""

import numpy as np

from solitongas.arrays import Array, Floats, Integers
from solitongas.dynamics.compiling.jit import bare_kernel, inlined_kernel
from solitongas.sources import Source


@inlined_kernel
def bin_of(x: float, edges: Floats, per_width: float) -> int:
    """The bin that holds x, or −1. `per_width` gives a first guess, which is right for even bins."""
    if not edges[0] <= x < edges[-1]:
        return -1
    k = min(int((x - edges[0]) * per_width), len(edges) - 2)
    while x < edges[k]:
        k -= 1
    while x >= edges[k + 1]:
        k += 1
    return k


@bare_kernel
def add_charges(species: Integers, positions: Floats, edges: Floats, charges: Integers) -> None:
    per_width = len(charges) / (edges[-1] - edges[0])
    for i in range(len(positions)):
        k = bin_of(positions[i], edges, per_width)
        if k >= 0:
            charges[k] += species[i]


def in_bulk(source: Source, edges: Floats, time: float) -> Array:
    """For each bin, whether the ends of the sample have left it alone. At first they have left all."""
    return (2 * np.maximum(-edges[:-1], edges[1:]) <= source.undisturbed(time)) | (time == 0)


def is_measured(source: Source, edges: Floats, time: float) -> Array:
    return source.counts(np.maximum(-edges[:-1], edges[1:]), time) | (time == 0)
