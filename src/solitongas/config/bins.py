"""The bins of x of a run that starts out of equilibrium, where `profile_edges` does not give them."""

import numpy as np

from solitongas.arrays import Floats
from solitongas.sources import Source

_BINS, _STEPS_OF_BULK = 32, 16


def default_edges(source: Source, reach: float | None) -> Floats:
    """Across the bulk at the last time, or only up to `reach` from x = 0 if nothing changes beyond that."""
    width = source.undisturbed(source.t_max) if source.measures_bulk else source.length
    if reach is None or 2 * reach > width:
        step = source.length / _STEPS_OF_BULK  # Rounded down to these, the bulk is the same at most Δ.
        reach = (width // step * step or width or source.length) / 2
    return np.linspace(-reach, reach, _BINS + 1)
