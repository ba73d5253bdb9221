"""From binned counts to a density with zero mean and unit variance."""

import numpy as np

from solitongas import jackknife
from solitongas.arrays import Floats
from solitongas.observables.base import Columns

_BINS_PER_SPREAD = 4


def standardised_density(
    counts: jackknife.Replicates, total: jackknife.Replicates, centres: Floats, width: float, spread: float
) -> Columns:
    """Rows from the first occupied bin to the last. `centres` are measured from the mean.

    `total` counts the samples beyond the bins too. With no spread there are no rows.
    """
    occupied = np.flatnonzero(counts[0])
    shown = slice(occupied[0], occupied[-1] + 1) if len(occupied) and spread > 0 else slice(0)
    scale = spread if spread > 0 else 1.0
    density = jackknife.ratio(counts[:, shown], total[:, None]) * scale / width
    return {
        "standardised": centres[shown] / scale,
        "count": counts[0, shown].astype(np.int64),
        **jackknife.columns(density=density),
    }


def centred_density(counts: jackknife.Replicates, offset: float, width: float, spread: float) -> Columns:
    """`standardised_density` of bins about a middle one at `offset`, whose outermost hold the overflow.

    An odd number of neighbours are joined, so that a bin is about a quarter of the spread wide.
    """
    middle = counts.shape[1] // 2
    joined = min(middle, 2 * int(spread / width / _BINS_PER_SPREAD / 2)) // 2 * 2 + 1
    each_side = (middle - 1 - joined // 2) // joined
    half = each_side * joined + joined // 2
    inner = counts[:, middle - half : middle + half + 1].reshape(len(counts), -1, joined).sum(axis=2)
    centres = np.arange(-each_side, each_side + 1) * joined * width + offset
    return standardised_density(inner, counts.sum(axis=1), centres, joined * width, spread)
