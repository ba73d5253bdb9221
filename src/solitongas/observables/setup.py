"""What is measured where and when, for one Δ."""

from functools import cached_property

import numpy as np

from solitongas.arrays import Floats, Integers
from solitongas.config import Config
from solitongas.config.batches import measured_times
from solitongas.initial_states import Sampler
from solitongas.sources import Source
from solitongas.sources.realisation import Schedule

_PROFILES = 4
_PROFILE_SPACING = 4.0
_LATEST_PICTURE, _WIDEST_PICTURE, _FEWEST_ROWS, _MOST_ROWS = 4000.0, 1600.0, 20, 400
# Each row of the picture costs a snapshot of the whole sample, so a long one gets fewer.
_PARTICLE_SNAPSHOTS = 4e8


class Setup(Schedule):
    """The `config`, with its `source`, `model` and measured `times` at one Δ."""

    source: Source

    def __init__(self, config: Config, delta: float, sampler: Sampler | None = None) -> None:
        super().__init__(config.source_at(delta), measured_times(config))
        self.config, self._sampler = config, sampler

    @cached_property
    def sampler(self) -> Sampler:
        return self._sampler or Sampler(self.config)

    @cached_property
    def trajectory_times(self) -> Floats:
        return np.linspace(0, self.config.t_max, self.config.trajectory_points)

    @cached_property
    def picture_width(self) -> float:
        return min(_WIDEST_PICTURE, self.source.window / 2)

    @cached_property
    def picture_times(self) -> Floats:
        """The rows of the picture of the spins: as late as the bulk stays wide, but any box gets some."""
        times = np.minimum(self.times[1:], _LATEST_PICTURE)
        latest = max((t for t in times if self.source.bulk(t).width >= self.picture_width), default=times[-1])
        rows = min(_MOST_ROWS, latest, _PARTICLE_SNAPSHOTS / max(1.0, self.source.mean_particles))
        return np.linspace(0, latest, max(_FEWEST_ROWS, int(rows)) + 1)

    def stops(self, realisation: int) -> Floats:
        if realisation >= self.config.kept_trajectories:
            return self.times
        return np.unique(np.concatenate([self.times, self.trajectory_times, self.picture_times]))

    def nearest_index(self, time: float) -> int:
        """The index of the measured time above 0 that is nearest on a logarithmic scale."""
        return int(np.abs(np.log(self.times[1:] / time)).argmin()) + 1

    @cached_property
    def profile_indices(self) -> Integers:
        """The indices of the times at which distributions and C(x,t) are taken.

        Unless the config or the source names them, they are four, about a factor 4 apart.
        """
        wanted = self.config.distribution_times or self.source.distribution_times
        if isinstance(wanted, tuple):
            return np.flatnonzero(np.isin(self.times, wanted) & (self.times > 0))
        if wanted == "all":
            return np.arange(1, len(self.times))
        return np.unique([self.nearest_index(self.times[-1] / _PROFILE_SPACING**k) for k in range(_PROFILES)])
