"""Where and when, in a sample of a given length, the gas is measured."""

import math
from typing import NamedTuple

import numpy as np

from solitongas import theory
from solitongas.errors import InputError
from solitongas.model import Model

#: At Δ = 1 the moments of δx come from jumps of order s, of which a particle makes about t/s³. Where a sample
#: has had fewer than these, both the estimate and its error come out too small.
FEWEST_JUMPS = 30

# Rarer species would not turn up once in the largest campaign.
_NEGLIGIBLE_DENSITY = 1e-15
_SPREADS = 8


def largest_species(model: Model) -> int:
    """The largest species that a sample can be expected to hold."""
    return max(1, int(np.count_nonzero(model.densities > _NEGLIGIBLE_DENSITY)))


def fastest_mode(model: Model) -> tuple[float, int, int]:
    """The largest |v^eff|, with the species and chirality that have it."""
    modes = []
    for chirality in theory.chirality_shares(model):
        speeds = np.abs(theory.effective_velocity(model, chirality))[: largest_species(model)]
        modes.append((float(speeds.max()), int(speeds.argmax()) + 1, chirality))
    return max(modes)


class Front(NamedTuple):
    """The fastest signal: its speed, its variance rate, and the longest jump that a collision adds."""

    speed: float
    rate: float
    jump: float

    def reach(self, time: float) -> float:
        return self.speed * time + _SPREADS * math.sqrt(self.rate * time) + self.jump

    def time_to_reach(self, distance: float) -> float:
        """The inverse of `reach`, and 0 within one jump."""
        spread, rest = _SPREADS * math.sqrt(self.rate), max(0.0, distance - self.jump)
        return (2 * rest / (spread + math.sqrt(spread**2 + 4 * self.speed * rest))) ** 2 if rest else 0.0


def fastest_front(model: Model, most_size: float = math.inf) -> Front:
    speed, species, chirality = fastest_mode(model)
    rate = float(theory.variance_rate(model, chirality, [species])[0])
    return Front(speed, rate, 2 * min(largest_species(model), most_size))


def edge_margin(model: Model, t_max: float) -> float:
    """How far an open edge is felt by `t_max`."""
    return fastest_front(model).reach(t_max)


def open_window(model: Model, length: float, t_max: float) -> float:
    """The length of the central stretch that neither open edge has reached by `t_max`."""
    margin = edge_margin(model, t_max)
    if length <= 2 * margin:
        raise InputError(
            f"length {length:.12g} leaves no window with boundary: open at delta {model.delta:g} and "
            f"t_max {t_max:.12g}: use a length of at least {math.floor(2 * margin) + 1}, "
            f"better {math.ceil(8 * margin)}"
        )
    return length - 2 * margin
