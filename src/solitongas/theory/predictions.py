"""What theory expects of a gas in equilibrium, in the forms that its observables and claims use."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from solitongas import theory
from solitongas.arrays import Floats, Integers, read_only
from solitongas.model import Model
from solitongas.theory import flips, rapidities, transport
from solitongas.theory.equilibrium import dressed_lengths
from solitongas.theory.reach import largest_species

#: Of t^(2/3): about the standard deviation of C(x,t) at Δ = 1.
KPZ_SPREAD = 0.8
_CUTOFF_EXCESS = 0.002
# Of v √(t/γ): under 1e-4 of the particles go further. Maxwellian ones do so for 0.4 of their fastest speed.
_SPREADS, _MAXWELLIAN_SPREADS = 4, 1.6


@dataclass(frozen=True)
class Equilibrium:
    """A gas without flips."""

    model: Model

    @cached_property
    def drifts(self) -> Floats:
        """The mean σ v^eff by species: left-movers in row 0, right-movers in row 1."""
        return read_only(np.array([sign * theory.effective_velocity(self.model, sign) for sign in (-1, 1)]))

    @property
    def shares(self) -> Floats:
        """Of left-movers and of right-movers."""
        return np.array([theory.chirality_shares(self.model).get(sign, 0.0) for sign in (-1, 1)])

    @cached_property
    def _speeds(self) -> Floats:
        """The mean |v^eff| by species, between any two flips."""
        return self.shares @ np.abs(self.drifts)

    def ways(self, times: Floats) -> Floats:
        """By time and species, how far a particle's own flight has taken it on average."""
        return np.multiply.outer(times, self._speeds) * flips.straightness(
            self.model, times, self.model.sizes
        )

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

    def spreads(self, species: Integers, times: Floats, of_core: bool = False) -> Floats:
        """By time and species, roughly the width of δx, or that of its core without the rare long jumps."""
        spreads = np.sqrt(np.outer(times, self.variance_rate(species)))
        return np.minimum(spreads, self.wander(times)[:, None]) if of_core and self.screens else spreads

    def frozen_variance(self, times: Floats) -> Floats:
        """var(δx) of the largest particles if the spins wander with them, and otherwise NaN."""
        return times * (self.largest_rate if self.has_frozen_spins else np.nan)

    def linear_variance(self, times: Floats, cutoff: int | None = None) -> Floats:
        """The part of var(δm) that is linear in the crossings. Independent spins with flips have no law."""
        is_known = not (self.model.flip_rate and self.model.is_of_cells)
        return transport.linear_rates(self.model, times, cutoff) * times * (is_known or np.nan)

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
    def screens(self) -> bool:
        """Whether it has the chain's slow transport, as long as s_max does not show."""
        return self.model.has_chain_exponents

    @property
    def has_frozen_spins(self) -> bool:
        return self.screens and self.model.delta > 1

    @property
    def dynamical_exponent(self) -> float:
        """The z by which results are rescaled: the paper's for its gas, otherwise the ballistic 1."""
        if not self.screens:
            return 1.0
        return 1.5 if self.model.delta == 1 else 2.0

    def is_screened(self, time: float) -> bool:
        """Without species of size t^(1/3), charge spreads ballistically."""
        return self.screens and self.model.s_max**3 >= time

    def wander(self, times: Floats) -> Floats:
        """Roughly how far the largest particles stray from their drift. It serves to size bins, no more."""
        diffusive = np.sqrt(self.largest_rate * times)
        return np.minimum(diffusive, KPZ_SPREAD * times ** (2 / 3)) if self.screens else diffusive

    def width(self, time: float, exponent: float) -> float:
        """The scale of the central peak of C(x,t). Without flips, this power of time is near enough."""
        return float(time**exponent)

    def signal_time(self, time: float) -> float:
        """The time that the fastest species would take, in a straight line, to go as far as any has gone."""
        return time


class Flipping(Equilibrium):
    """A gas with flips. It has no rates, but each law that is linear in the crossings carries over."""

    def variance_rate(self, species: Integers | None = None) -> Floats:
        return np.full(self.model.s_max if species is None else len(species), np.nan)

    def _collision_variances(self, species: Integers, times: Floats) -> Floats:
        """By time and species. It is exact once the flights are Gaussian, and up to 41% high before."""
        model, own = self.model, species - 1
        weights = (
            model.densities[:, None] * (dressed_lengths(model, own) / theory.free_length(model)[own]) ** 2
        )
        return np.array(
            [(weights * np.hypot(way[:, None], way[own])).sum(axis=0) for way in self.ways(times)]
        )

    def spreads(self, species: Integers, times: Floats, of_core: bool = False) -> Floats:
        pushed = np.sqrt(self._collision_variances(species, times))
        if of_core and self.screens:
            pushed = np.minimum(pushed, self.wander(times)[:, None])
        flown = np.sqrt(flips.flight_variance(self.model, times, species.astype(float)))
        return np.hypot(pushed, flown * np.outer(times, self._speeds[species - 1]))

    def frozen_variance(self, times: Floats) -> Floats:
        is_known = self.has_frozen_spins and not self.model.is_of_cells
        return flips.frozen_variance(self.model, times) if is_known else times * np.nan

    @property
    def screens(self) -> bool:
        return transport.screens(self.model)

    @property
    def dynamical_exponent(self) -> float:
        """At Δ = 1 it is our scaling argument, which docs/flips.md gives."""
        if not self.screens:
            return 2.0
        return min(max(3 + self.model.flip_exponent / 2, 1.5), 4.0) if self.model.delta == 1 else 4.0

    def is_screened(self, time: float) -> bool:
        return self.screens and bool(KPZ_SPREAD * self.model.s_max**2 >= self.wander(np.array(time)))

    def wander(self, times: Floats) -> Floats:
        if self.screens:
            return flips.chain_wander(self.model, times)
        largest = np.array([self.model.s_max])
        return np.sqrt(self._collision_variances(largest, times.ravel())).reshape(times.shape)

    def width(self, time: float, exponent: float) -> float:
        return float(self.wander(np.array(time))) / KPZ_SPREAD

    def signal_time(self, time: float) -> float:
        """With a negative exponent, a slower species may go the furthest."""
        present = slice(largest_species(self.model))
        spreads = _MAXWELLIAN_SPREADS if self.model.rapidities == "maxwell" else _SPREADS
        rates, speeds = self.model._flip_rates(self.model.sizes[present]), self._speeds[present]
        straight = time * spreads / np.maximum(spreads, np.sqrt(rates * time))
        return float((speeds * straight).max() / (speeds.max() or 1))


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
    if model.flip_rate:
        square = (5 if model.delta > 1 else 2) * float(flips.chain_wander(model, np.array(time)))
    elif model.delta > 1:  # r does not depend on s_max there.
        unit_gas = replace(model, s_max=2000, rapidities=None)
        square = min(square, 5 * math.sqrt(equilibrium_of(unit_gas).largest_rate * time))
    rarity = math.log((1 - model.filling) / model.filling)
    rare = -2 * math.log(_CUTOFF_EXCESS) / (rarity or 1e-100)
    return rounded_up(min(math.sqrt(square / _CUTOFF_EXCESS), rare))


@lru_cache(maxsize=8)
def equilibrium_of(model: Model) -> Equilibrium:
    """The one `Equilibrium` of a model, so that each prediction is computed once."""
    return Flipping(model) if model.flip_rate else Equilibrium(model)
