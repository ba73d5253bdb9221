"""Where and when, in a sample of a given length, the gas is measured."""

import math
from typing import NamedTuple

import numpy as np

from solitongas import theory
from solitongas.errors import InputError
from solitongas.model import Model
from solitongas.theory import rapidities

#: At Δ = 1 the moments of δx come from jumps of order s, of which a particle makes about t/s³. Where a sample
#: has had fewer than these, both the estimate and its error come out too small.
FEWEST_JUMPS = 30

# Rarer species would not turn up once in the largest campaign.
_NEGLIGIBLE_DENSITY = 1e-15
_SPREADS = 8


def largest_species(model: Model) -> int:
    """The largest species that a sample can be expected to hold."""
    return int(np.flatnonzero(model.densities > _NEGLIGIBLE_DENSITY).max(initial=0)) + 1


def require_countable(model: Model) -> None:
    """Refuse a gas that the infinite one cannot hold: its trees and its listings have no room for it."""
    model._require_papers("the infinite gas", rapidities=True)
    model._require_integrable("the infinite gas", "use boundary: open")
    if model.own_densities is not None and (n := theory.auxiliary_density(model)).max() > 0.5 + 1e-12:
        raise InputError(
            f"densities are too high for the infinite gas: species {n.argmax() + 1} has the auxiliary "
            f"density {n.max():.4g}, and the most is 0.5"
        )
    # Nearer to ½, the stretch in which the origin is drawn could outgrow the trees.
    if model.own_densities is not None and 0.5 - model.filling < 1e-7 * model.s_max:
        raise InputError(
            f"densities are too high for the infinite gas: at s_max {model.s_max}, their charge must be at "
            f"least {1e-7 * model.s_max:g} below 0.5"
        )


def fastest_mode(model: Model) -> tuple[float, int, float]:
    """The largest |v^eff|, with the species and rapidity that have it."""
    modes = []
    for rapidity in rapidities.extremes(model):
        speeds = np.abs(theory.effective_velocity(model, rapidity=rapidity))[: largest_species(model)]
        modes.append((float(speeds.max()), int(speeds.argmax()) + 1, rapidity))
    return max(modes)


class Front(NamedTuple):
    """The fastest signal: its speed, its variance rate, and the longest jump that a collision adds."""

    speed: float
    rate: float
    jump: float

    def reach(self, time: float) -> float:
        return self.speed * time + _SPREADS * math.sqrt(self.rate * time) + self.jump


def fastest_front(model: Model, most_size: float = math.inf) -> Front:
    speed, species, rapidity = fastest_mode(model)
    rate = float(theory.variance_rate(model._integrable, 1, [species], rapidity=rapidity)[0])
    return Front(speed, rate, 2 * min(largest_species(model), most_size))
