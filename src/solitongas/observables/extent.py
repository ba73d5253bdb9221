"""How far the charge of a gas in equilibrium is correlated, and whether its largest species shows in that."""

import math
from functools import lru_cache

import numpy as np

from solitongas import theory
from solitongas.arrays import Floats
from solitongas.model import Model
from solitongas.theory.predictions import equilibrium_of, s_max_for
from solitongas.theory.reach import fastest_front

#: Nearly all of a correlation lies within so many times its width, or its length of decay.
WIDTHS = 4
# The share by which s_max may change a law of the gas that has no largest species.
_CUTOFF_SHARE = 0.02


def hides_cutoff(model: Model, time: float, distance: Floats | float = 0.0) -> Floats:
    """1 where the laws for s_max → ∞ hold at this time and distance, and NaN where s_max shows.

    Only half filling needs such laws. There s_max takes about 2/s_max² of χ for each unit of distance.
    """
    # The share in the variance of the transfer is 0.2% at `s_max_for`, and goes as 1/s_max².
    of_time = 0.002 * s_max_for(model, time) ** 2 if equilibrium_of(model).screens else 0
    shares = np.maximum(of_time, 2 * distance) / model.s_max**2
    return np.where((shares <= _CUTOFF_SHARE) | (not model.is_half_filled), 1.0, np.nan)


def order_length(model: Model) -> float:
    """The distance over which given densities keep the spins in order, which is long for packed rods."""
    if model.own_densities is None:
        return 0.0
    # The distance between two rods over their gap. Gaps are random, so N of them blur the order by √N.
    packing = 1 + 2 * np.cumsum(theory.auxiliary_density(model) * model.sizes**2) / model.sizes
    lengths = 2 * model.sizes * np.maximum(1, packing**2 / (2 * math.pi**2))
    weights = model.densities * model.sizes**2  # Species that weigh far less make only a smooth tail.
    return WIDTHS * float(lengths[weights >= weights.max() / 10].max())


def tail_length(model: Model) -> float:
    """The length of the largest particles with all that they hold, as far as which C(x,0) has a smooth tail.

    It is 0 if they are too rare to matter. The spins are then correlated over a few cells only.
    """
    if model.own_densities is None and model.densities[-1] * model.s_max**3 < _CUTOFF_SHARE / 10:
        return 0.0
    return 2 * float((1 / theory.free_length(model))[: np.flatnonzero(model.densities)[-1] + 1].sum())


@lru_cache(maxsize=8)
def _carried(model: Model) -> Floats:
    """The share of χ that each species carries along at its own velocity."""
    return model.densities * theory.dress(model, model.sizes) ** 2 / equilibrium_of(model).susceptibility


def signal_extent(model: Model, time: float) -> float:
    """How far the fastest particles can have carried a correlation."""
    front, time = fastest_front(model), equilibrium_of(model).signal_time(time)
    return front.speed * time + WIDTHS * math.sqrt(front.rate * time) + order_length(model)


def unscreened_extent(model: Model, time: float) -> float:
    """How far C(x,t) reaches if particles carry charge away from its central peak, and otherwise 0."""
    gas = equilibrium_of(model)
    spread = WIDTHS * float(gas.wander(np.array(time)))
    if gas.is_screened(time) and _carried(model) @ (gas.ways(np.array(time)) > spread) < _CUTOFF_SHARE:
        return 0.0
    return signal_extent(model, time)
