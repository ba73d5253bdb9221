"""What is measured where and when, for one Δ."""

from functools import cached_property
from typing import Any

import numpy as np

from solitongas import plan
from solitongas.arrays import Integers
from solitongas.boundaries import Selection
from solitongas.config import Config
from solitongas.equilibrium import equilibrium_of

_PROFILES = 4
_PROFILE_SPACING = 4.0
# Earlier releases had these here.
_OF_EQUILIBRIUM = ("drifts", "mean_drift", "variance_rate", "charge_current", "dynamical_exponent")
_OF_BOUNDARY = ("window", "fastest_speed")


class Setup:
    def __init__(self, config: Config, delta: float) -> None:
        self.config = config
        self.model = config.model(delta)
        self.times = plan.measured_times(config)
        self.boundary = config.boundary_at(delta)

    @cached_property
    def selections(self) -> list[Selection]:
        """The particles whose displacements count, by time."""
        return [self.boundary.measured(time) for time in self.times.tolist()]

    def nearest_index(self, time: float) -> int:
        """That of the measured time above 0 which is nearest on a logarithmic scale."""
        return int(np.abs(np.log(self.times[1:] / time)).argmin()) + 1

    @cached_property
    def profile_indices(self) -> Integers:
        """The few times, about a factor 4 apart, at which whole distributions are taken."""
        return np.unique([self.nearest_index(self.times[-1] / _PROFILE_SPACING**k) for k in range(_PROFILES)])

    def __getattr__(self, name: str) -> Any:
        if name in _OF_EQUILIBRIUM:
            return getattr(equilibrium_of(self.model), name)
        if name in _OF_BOUNDARY:
            return getattr(self.boundary, name)
        if name == "is_open":
            return self.config.boundary == "open"
        raise AttributeError(f"'Setup' object has no attribute {name!r}")
