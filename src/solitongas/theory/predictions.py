"""What theory expects of a gas in equilibrium, in the forms that its observables and claims use."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from solitongas import theory
from solitongas.arrays import Floats, Integers, read_only
from solitongas.model import Model
from solitongas.theory import rapidities

#: Of t^(2/3): about the standard deviation of C(x,t) at Δ = 1.
KPZ_SPREAD = 0.8
_CUTOFF_EXCESS = 0.002


@dataclass(frozen=True)
class Equilibrium:
    model: Model

    @cached_property
    def drifts(self) -> Floats:
        """The mean σ v^eff by species: left-movers in row 0, right-movers in row 1."""
        return read_only(np.array([sign * theory.effective_velocity(self.model, sign) for sign in (-1, 1)]))

    @property
    def shares(self) -> Floats:
        """Of left-movers and of right-movers."""
        return np.array([theory.chirality_shares(self.model).get(sign, 0.0) for sign in (-1, 1)])

    def excess_velocities(self, species: Integers, rapidity: Floats) -> Floats:
        """By how much the v^eff of each particle exceeds the mean one of its species and direction."""
        left, right = (
            sum(map(math.prod, rapidities.of_direction(self.model, sign).items())) for sign in (-1, 1)
        )
        per_rapidity = self.model.bare_speeds / theory.free_length(self.model)
        return (rapidity - np.where(rapidity < 0, left, right)) * per_rapidity.take(species - 1, mode="clip")

    @cached_property
    def mean_drift(self) -> Floats:
        """The predicted ⟨σ δx⟩/t over both chiralities."""
        return read_only((self.shares[:, None] * self.drifts).sum(axis=0))

    def variance_rate(self, species: Integers | None = None) -> Floats:
        """The predicted d var(δx)/dt over both chiralities."""
        if self.model.rapidities is None and self.model.is_symmetric:
            return theory.variance_rate(self.model, 1, species)
        shares = theory.chirality_shares(self.model).items()
        return np.sum([share * theory.variance_rate(self.model, sign, species) for sign, share in shares], 0)

    @cached_property
    def largest_rate(self) -> float:
        """The variance rate r of the largest species."""
        return float(self.variance_rate(np.array([self.model.s_max]))[0])

    @cached_property
    def charge_current(self) -> Floats:
        """−⟨δm_s⟩/t, which vanishes for equal shares."""
        return read_only(self.model.sizes * theory.particle_current(self.model))

    @cached_property
    def susceptibility(self) -> float:
        return theory.susceptibility(replace(self.model, s_max=int(self.model.s_max)))

    @property
    def independent_spin_variance(self) -> float:
        """What χ would be for independent spins. It sizes bins, which a stored run must find unchanged."""
        return self.model.filling * (1 - self.model.filling)

    @property
    def dynamical_exponent(self) -> float:
        """The z by which results are rescaled: the paper's for its gas, otherwise the ballistic 1."""
        if not self.model.has_chain_exponents:
            return 1.0
        return 1.5 if self.model.delta == 1 else 2.0

    def is_screened(self, time: float) -> bool:
        """Without species of size t^(1/3), charge spreads ballistically."""
        return self.model.has_chain_exponents and self.model.s_max**3 >= time

    def wander(self, times: Floats) -> Floats:
        """Roughly how far the largest particles stray from their drift. It serves to size bins, no more."""
        diffusive = np.sqrt(self.largest_rate * times)
        return (
            np.minimum(diffusive, KPZ_SPREAD * times ** (2 / 3))
            if self.model.has_chain_exponents
            else diffusive
        )


def rounded_up(value: float) -> int:
    """To two digits, as a size that the package chooses."""
    unit = 10 ** max(0, len(str(int(value))) - 2)
    return int(math.ceil(value / unit) * unit)


def s_max_for(model: Model, time: float) -> int:
    """One at which the cut-off adds under 0.2% to the variance of the spin transfer up to this time.

    Times s_max², the share added is 1.6 t^(2/3) at Δ = 1 and 5 √(rt) above, as measured at t = 1e6. Below
    half filling, large species are too rare to matter.
    """
    if isinstance(model.rapidities, tuple):
        time *= max(map(abs, model.rapidities))
    square = 1.6 * time ** (2 / 3)
    if model.delta > 1:  # r does not depend on s_max there.
        unit_gas = replace(model, s_max=2000, rapidities=None)
        square = min(square, 5 * math.sqrt(equilibrium_of(unit_gas).largest_rate * time))
    rarity = math.log((1 - model.filling) / model.filling)
    rare = -2 * math.log(_CUTOFF_EXCESS) / (rarity or 1e-100)
    return rounded_up(min(math.sqrt(square / _CUTOFF_EXCESS), rare))


#: The one `Equilibrium` of a model, so that each prediction is computed once.
equilibrium_of = lru_cache(maxsize=8)(Equilibrium)
