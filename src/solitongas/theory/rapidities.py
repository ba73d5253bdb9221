"""The law of the rapidity λ, in the forms that theory and sampling need."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from solitongas.arrays import Floats
from solitongas.errors import InputError
from solitongas.model import Model

#: The bulk takes this for the fastest of Maxwellian rapidities. Six particles in ten million are faster.
FASTEST_MAXWELLIAN = 5.0
MEAN_MODULUS = math.sqrt(2 / math.pi)


def shares(model: Model) -> dict[float, float]:
    """The share of each rapidity. A Maxwellian has ±⟨|λ|⟩, which serves all that is linear on each side."""
    if isinstance(model.rapidities, tuple):
        return {value: count / len(model.rapidities) for value, count in Counter(model.rapidities).items()}
    modulus = MEAN_MODULUS if model.rapidities else 1.0
    both = {modulus: model.right_movers, -modulus: 1 - model.right_movers}
    return {value: share for value, share in both.items() if share > 0}


def of_direction(model: Model, chirality: int) -> dict[float, float]:
    """The `shares` among those of one chirality. If there are none, it is that of a guest with λ = ±1."""
    own = {value: share for value, share in shares(model).items() if (value >= 0) == (chirality > 0)}
    return {value: share / sum(own.values()) for value, share in own.items()} or {float(chirality): 1.0}


def mean(model: Model) -> float:
    if isinstance(model.rapidities, tuple):
        return 0.0 if model.is_symmetric else math.fsum(model.rapidities) / len(model.rapidities)
    return 2 * model.right_movers - 1


def mean_modulus(model: Model) -> float:
    return sum(abs(value) * share for value, share in shares(model).items())


def mean_distance(model: Model) -> float:
    """⟨|λ − λ'|⟩ of two particles."""
    if model.rapidities == "maxwell":
        return math.sqrt(2) * MEAN_MODULUS
    values, weights = np.transpose([*shares(model).items()])
    return float(weights @ np.abs(values[:, None] - values) @ weights)


def symmetrised(model: Model) -> Model:
    """The gas that flips make of it, in which −λ is as common as λ."""
    if isinstance(model.rapidities, tuple):
        return replace(model, rapidities=(*model.rapidities, *(-value for value in model.rapidities)))
    return replace(model, right_movers=0.5)


def require_stationary(model: Model) -> None:
    """Refuse a lopsided gas with flips, which would even it out."""
    if model.flip_rate and not model.is_symmetric:
        lopsided, way_out = (
            ("rapidities are", "list −λ as often as λ")
            if model.rapidities
            else (f"right_movers {model.right_movers:.12g} is", "use right_movers: 0.5")
        )
        raise InputError(
            f"{lopsided} no equilibrium with a flip_rate, which turns particles round: {way_out}"
        )


def extremes(model: Model) -> list[float]:
    """The highest and the lowest rapidity."""
    values = [FASTEST_MAXWELLIAN, -FASTEST_MAXWELLIAN] if model.rapidities == "maxwell" else shares(model)
    return [max(values), min(values)]


def draw(model: Model, count: int, random: np.random.Generator) -> Floats:
    """For a model that was given `rapidities`."""
    if isinstance(model.rapidities, tuple):
        return random.choice(model.rapidities, count)
    return random.standard_normal(count)


def gaussian_distance(point: Floats, spread: Floats) -> Floats:
    """⟨|point − ξ|⟩ for a Gaussian ξ of mean 0 and this spread."""
    from scipy.special import erf  # the paper's gas need not load it

    z = (point / np.maximum(spread, 1e-150)).clip(-40, 40)
    with np.errstate(under="ignore"):
        return np.asarray(point * erf(z / math.sqrt(2)) + MEAN_MODULUS * spread * np.exp(-(z**2) / 2))
