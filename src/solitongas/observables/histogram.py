"""From binned counts to a density with zero mean and unit variance."""

import numpy as np

from solitongas.arrays import Floats
from solitongas.observables import jackknife
from solitongas.observables.base import Columns
from solitongas.observables.jackknife import Replicates

_BINS_PER_SPREAD = 4


def standardised_density(
    counts: Replicates, total: Replicates, centres: Floats, width: float, spread: Replicates | float
) -> Columns:
    """Rows from the first occupied bin to the last. `centres` are measured from the mean.

    `total` counts the samples beyond the bins too. The error of the spread enters that of the density, and
    with no spread there are no rows.
    """
    occupied, spreads = np.flatnonzero(counts[0]), np.atleast_1d(spread)
    shown = slice(occupied[0], occupied[-1] + 1) if len(occupied) and spreads[0] > 0 else slice(0)
    scale = spreads[0] if spreads[0] > 0 else 1.0
    density = jackknife.ratio(counts[:, shown], total[:, None]) * spreads[:, None] / width
    return {
        "standardised": centres[shown] / scale,
        "count": counts[0, shown].astype(np.int64),
        **jackknife.with_errors(density=density),
    }


def centred_density(counts: Replicates, offset: float, width: float, spread: Replicates) -> Columns:
    """`standardised_density` of bins about a middle one at `offset`, whose outermost hold the overflow.

    An odd number of neighbours are joined, so that a bin is about a quarter of the spread wide.
    """
    middle = counts.shape[1] // 2
    joined = min(middle, 2 * int(spread[0] / width / _BINS_PER_SPREAD / 2)) // 2 * 2 + 1
    each_side = (middle - 1 - joined // 2) // joined
    half = each_side * joined + joined // 2
    inner = counts[:, middle - half : middle + half + 1].reshape(len(counts), -1, joined).sum(axis=2)
    centres = np.arange(-each_side, each_side + 1) * joined * width + offset
    return standardised_density(inner, counts.sum(axis=1), centres, joined * width, spread)
