"""The particles of a row of spins: the level merge run backwards. All spins outside it are down.

Each round strikes out two spins at every peak, which moves peak o of N by −(2o − (N − 1)). One that vanishes
in round k is a particle of size k, at its Z. Undoing the contraction of each species then gives X.
"""

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.jit import kernel


def carrier_is_empty_at(is_up: Array) -> int:
    """A cell before which a ring of these spins can be cut between its particles. It is 0 if that serves."""
    walk = np.append(0, np.cumsum(np.where(is_up, 1, -1)))
    # With more up spins than down, no cut serves. The row's end then stands for a cut other than 0.
    return 0 if walk[-1] == walk.min() else int(walk.argmin()) or len(is_up)


def find_particles(is_up: Array, chirality: int) -> tuple[Array, Floats]:
    """Species and auxiliary coordinates, in the solver's order for that chirality."""
    # Up runs start at the even entries, and end at the odd ones.
    edges = np.flatnonzero(np.diff(is_up, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    # No round exhausts the last down run, which stands for all spins to the right of the row.
    downs = np.append(starts, 3 * len(is_up))[1:] - stops
    peaks = stops.astype(np.float64) - len(is_up) / 2
    return _strike_out(peaks, stops - starts, downs, chirality)


@kernel
def _strike_out(peaks: Floats, ups: Array, downs: Array, chirality: int) -> tuple[Array, Floats]:
    """Take one spin off the run on each side of every peak, until no peak is left. Overwrites its input.

    A particle of size s takes part in s rounds, so the work is the number of up spins.
    """
    count, size = len(peaks), 0
    species, auxiliary, vanished = np.empty(count, dtype=np.int64), np.empty(count), np.empty(count)
    while count:
        size += 1
        kept = members = carried = 0
        for o in range(count):
            x, up, down = peaks[o] - (2 * o - (count - 1)), ups[o] - 1 + carried, downs[o] - 1
            carried = 0
            if up and down:
                peaks[kept], ups[kept], downs[kept] = x, up, down
                kept += 1
                continue
            # What is left of its runs joins a neighbour's. Of two peaks that meet, the left one goes.
            vanished[members] = x
            members += 1
            if not down:
                carried = up
            elif kept:
                downs[kept - 1] += down
        for j in range(members):
            slot = kept + j if chirality > 0 else count - 1 - j
            species[slot], auxiliary[slot] = size, vanished[j] + (j - 0.5 * (members - 1))
        count = kept
    return species, auxiliary
