"""What is measured where and when, for one Δ."""

from functools import cached_property

import numpy as np

from solitongas.arrays import Floats, Integers
from solitongas.config import Config
from solitongas.config.batches import measured_times
from solitongas.dynamics.boundaries import Open, Selection
from solitongas.initial_states import Sampler
from solitongas.theory.predictions import equilibrium_of

_PROFILES = 4
_PROFILE_SPACING = 4.0
#: The particles of all snapshots in a series, a balance of the processor's cache against calls from Python.
SERIES_ENTRIES = 1 << 16


class Setup:
    def __init__(self, config: Config, delta: float, sampler: Sampler | None = None) -> None:
        self.config, self._sampler = config, sampler
        self.model = config.model(delta)
        self.times = measured_times(config)
        self.boundary = config.boundary_at(delta)

    @cached_property
    def sampler(self) -> Sampler:
        return self._sampler or Sampler(self.config)

    @cached_property
    def selections(self) -> list[Selection]:
        """The particles whose displacements count, by time."""
        return [self.boundary.measured(time) for time in self.times.tolist()]

    @cached_property
    def selection_table(self) -> Floats:
        """`selections` for kernels."""
        return np.array(self.selections)

    @cached_property
    def series_room(self) -> Floats:
        """For the four arrays of the latest series. Fresh memory would cost half as much as the solver."""
        return np.empty(4 * SERIES_ENTRIES)

    def nearest_index(self, time: float) -> int:
        """That of the measured time above 0 which is nearest on a logarithmic scale."""
        return int(np.abs(np.log(self.times[1:] / time)).argmin()) + 1

    @cached_property
    def profile_indices(self) -> Integers:
        """The few times, about a factor 4 apart, at which whole distributions are taken."""
        return np.unique([self.nearest_index(self.times[-1] / _PROFILE_SPACING**k) for k in range(_PROFILES)])

    # Where earlier releases had these.
    window = property(lambda self: self.boundary.window)
    fastest_speed = property(lambda self: self.boundary.fastest_speed)
    is_open = property(lambda self: isinstance(self.boundary, Open))
    drifts = property(lambda self: equilibrium_of(self.model).drifts)
    mean_drift = property(lambda self: equilibrium_of(self.model).mean_drift)
    charge_current = property(lambda self: equilibrium_of(self.model).charge_current)
    dynamical_exponent = property(lambda self: equilibrium_of(self.model).dynamical_exponent)

    def variance_rate(self, species: Integers | None = None) -> Floats:
        return equilibrium_of(self.model).variance_rate(species)
