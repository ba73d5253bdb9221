"""What is measured where and when, for one Δ."""

from functools import cached_property

import numpy as np

from solitongas import plan, theory, window
from solitongas.arrays import Floats, Integers
from solitongas.config import Config

_PROFILES = 4
_PROFILE_SPACING = 4.0


class Setup:
    def __init__(self, config: Config, delta: float) -> None:
        self.config = config
        self.model = config.model(delta)
        self.times = plan.measured_times(config)
        self.is_open = config.boundary == "open"

    @cached_property
    def window(self) -> float:
        """The length of the measured stretch, which is centred on 0."""
        if self.is_open:
            return window.open_window(self.model, self.config.length, self.config.t_max)
        return self.config.length

    @cached_property
    def fastest_speed(self) -> float:
        return window.fastest_mode(self.model)[0]

    @cached_property
    def profile_indices(self) -> Integers:
        """The few times, about a factor 4 apart, at which whole distributions are taken."""
        wanted = self.times[-1] / _PROFILE_SPACING ** np.arange(_PROFILES)
        distances = np.abs(np.log(self.times[1:] / wanted[:, None]))
        return np.unique(distances.argmin(axis=1) + 1)

    @cached_property
    def drifts(self) -> Floats:
        """σ v^eff by species: left-movers in row 0, right-movers in row 1."""
        return np.array([sign * theory.effective_velocity(self.model, sign) for sign in (-1, 1)])

    @property
    def _shares(self) -> Floats:
        return np.array([1 - self.model.right_movers, self.model.right_movers])

    @cached_property
    def mean_drift(self) -> Floats:
        """The predicted ⟨σ δx⟩/t over both chiralities."""
        return np.asarray((self._shares[:, None] * self.drifts).sum(axis=0))

    def variance_rate(self, species: Integers | None = None) -> Floats:
        """The predicted d var(δx)/dt over both chiralities."""
        if self.model.right_movers == 0.5:
            return theory.variance_rate(self.model, 1, species)
        shares = theory.chirality_shares(self.model).items()
        return np.sum([share * theory.variance_rate(self.model, sign, species) for sign, share in shares], 0)

    @cached_property
    def charge_current(self) -> Floats:
        """−⟨δm_s⟩/t, which vanishes for equal shares."""
        return self.model.sizes * theory.particle_current(self.model)

    @property
    def dynamical_exponent(self) -> float:
        """The z by which results are rescaled: the paper's for its gas, otherwise the ballistic 1."""
        if not self.model.is_papers_gas:
            return 1.0
        return 1.5 if self.model.delta == 1 else 2.0
