"""From binned counts to a density with zero mean and unit variance."""

import numpy as np

from solitongas import jackknife
from solitongas.arrays import Floats
from solitongas.observables.base import Columns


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
