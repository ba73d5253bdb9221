"""How a config splits into batches and times, and which of its values shape each stage.

The workflow reruns a stage when its parameters change; files record them, and readers compare them.
"""

from typing import Any

import numpy as np

from solitongas.arrays import Floats
from solitongas.config.schema import Config

Parameters = dict[str, Any]

_PARTICLES_PER_BATCH = 1.6e7
_LARGEST_DEFAULT_BATCH = 4000


def mean_particles(config: Config) -> float:
    """The expected number of particles in one realisation."""
    return config.length * float(config.model().densities.sum())


def batch_size(config: Config) -> int:
    """Realisations per job. The default gives every group the same share of a few seconds' work."""
    if config.batch_size is not None:
        return config.batch_size
    fitting = min(_LARGEST_DEFAULT_BATCH, _PARTICLES_PER_BATCH / max(1.0, mean_particles(config)))
    return config.groups * max(1, round(fitting / config.groups))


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
    """0, then a geometric series up to t_max, rounded to the fewest digits that keep its spacing."""
    first = min(1.0, config.t_max / 100) if config.t_min is None else config.t_min
    exact = np.geomspace(first, config.t_max, config.time_points - 1)
    step = exact[1] / exact[0] - 1
    digits = max(2, int(np.ceil(-np.log10(step))) + 1)
    inner = [float(f"{time:.{digits}g}") for time in exact[1:-1]]
    return np.array([0.0, first, *inner, config.t_max])


def resolved_species(config: Config) -> int:
    return min(config.resolved_species, config.s_max)


def cuts(config: Config) -> int:
    return config.cuts if config.boundary == "open" else 1


def _values(config: Config, *keys: str) -> Parameters:
    return config.model_dump(mode="json", include=set(keys))


def _state_parameters(config: Config) -> Parameters:
    return _values(config, "s_max", "filling", "right_movers", "length", "seed")


def _motion_parameters(config: Config, delta: float) -> Parameters:
    keys = ("velocities", "boundary", "solver", "groups", "kept_trajectories", "trajectory_points")
    return _values(config, *keys) | {
        "delta": float(delta),
        "times": measured_times(config).tolist(),
        "resolved_species": resolved_species(config),
        "cuts": cuts(config),
    }


def sample_parameters(config: Config, batch: range) -> Parameters:
    return _state_parameters(config) | {"first": batch.start, "stop": batch.stop}


def evolve_parameters(config: Config, delta: float, batch: range) -> Parameters:
    return sample_parameters(config, batch) | _motion_parameters(config, delta)


def aggregate_parameters(config: Config, delta: float) -> Parameters:
    split = {"realisations": config.realisations, "batch_size": len(batches(config)[0])}
    return _state_parameters(config) | _motion_parameters(config, delta) | split


def statistics_parameters(config: Config) -> Parameters:
    """Every key that can change a number: all but where and how the run is launched."""
    return config.model_dump(mode="json", exclude={"output", "ranks", "launcher"})
