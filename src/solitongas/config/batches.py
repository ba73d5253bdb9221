"""How a config splits into batches and times."""

import numpy as np

from solitongas.arrays import Floats
from solitongas.config.schema import Config

#: A running exponent at time t is fitted from t divided by this up to t.
RUNNING_SPAN = 8.0


def batch_size(config: Config) -> int:
    return config.realisations_per_batch()


def batches(config: Config) -> list[range]:
    size = batch_size(config)
    return [range(i, min(i + size, config.realisations)) for i in range(0, config.realisations, size)]


def parts(config: Config, batch: range) -> list[range]:
    """The stretches of a batch that one rank works through. They do not depend on the number of ranks."""
    count = min(config.groups, len(batch))
    edges = [batch.start + len(batch) * k // count for k in range(count + 1)]
    return [range(edges[k], edges[k + 1]) for k in range(count)]


def group_of_part(config: Config, batch: range, part: int) -> int:
    """The jackknife group of a part. The offset spreads small batches over all groups."""
    return (batch.start + part) % config.groups


def measured_times(config: Config) -> Floats:
    """0, then `times`, or a geometric series to t_max that has the fewest digits that keep its spacing."""
    if config.times:
        return np.array([0.0, *config.times])
    first = min(1.0, config.t_max / 100) if config.t_min is None else config.t_min
    exact = np.geomspace(first, config.t_max, config.time_points - 1)
    step = exact[1] / exact[0] - 1
    digits = max(2, int(np.ceil(-np.log10(step))) + 1)
    inner = [float(f"{time:.{digits}g}") for time in exact[1:-1]]
    return np.array([0.0, first, *inner, config.t_max])


def resolved_species(config: Config) -> int:
    return min(config.resolved_species, config.s_max)
