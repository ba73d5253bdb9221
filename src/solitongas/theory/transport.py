"""How the charge spreads in equilibrium: the dressed charge, and the moments and shape of C(x,t)."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats, unmasked
from solitongas.errors import InputError, brief
from solitongas.model import Model, require_number
from solitongas.theory import rapidities
from solitongas.theory.dressing import solve, times_t
from solitongas.theory.equilibrium import (
    auxiliary_density,
    converged,
    effective_velocity,
    is_fully_screened,
    variance_rate,
)

# A species with a smaller share of the susceptibility does not show in C(x,t).
_NEGLIGIBLE_SHARE = 1e-9


def dress(model: Model, values: ArrayLike) -> Floats:
    r"""What a particle carries together with the others that it displaces, if alone it carries h_s.

    .. math:: h^{\mathrm{dr}} = K h, \qquad K = (I + A\,\mathrm{diag}(n))^{-1}

    Parameters
    ----------
    model : Model
    values : array_like of shape (s_max,)
        The h of each species, which is the same in both directions.

    Returns
    -------
    ndarray of shape (s_max,)

    Examples
    --------
    >>> sg.theory.dress(sg.Model(s_max=1, densities=[0.7]), [1])
    array([0.3])
    """
    given = np.array(unmasked(values), dtype=object)
    if given.shape != (model.s_max,):
        raise InputError(
            f"values must list a number for each of the {model.s_max} species, got {brief(values)}"
        )
    return solve(auxiliary_density(model), times_t(np.array([require_number("values", h) for h in given])))


def _weights(model: Model) -> Floats:
    """Each species' part of ∫ dx C(x,t)."""
    return model.densities * solve(auxiliary_density(model), times_t(model.sizes)) ** 2


def susceptibility(model: Model) -> float:
    r"""χ, the variance of the charge per length, which is ∫ dx C(x,t).

    .. math:: \chi = \sum_s \rho_s (K s)_s^2

    At half filling it is ¼, the limit of the sum as the filling nears ½. A gas with a given s_max has that
    value over distances well below s_max².

    Parameters
    ----------
    model : Model

    Returns
    -------
    float

    Examples
    --------
    >>> round(sg.theory.susceptibility(sg.Model(filling=0.2)), 5)
    0.17274
    """
    return 0.25 if model.is_half_filled else float(_weights(converged(model)).sum())


def drude_weight(model: Model) -> float:
    r"""The strength of ballistic transport, which is the limit of ∫ dx x² C(x,t)/t².

    .. math:: \sum_s \rho_s \langle (v^{\mathrm{eff}}_s)^2 \rangle_\lambda (K s)_s^2

    In the paper's gas it is 0, unless an s_max is given.

    Parameters
    ----------
    model : Model

    Returns
    -------
    float

    Examples
    --------
    >>> round(sg.theory.drude_weight(sg.Model(filling=0.2)), 5)
    0.10981
    """
    if is_fully_screened(model):
        return 0.0
    model = converged(model)
    # ±1 have the same second moment as a Maxwellian.
    law = rapidities.shares(replace(model, rapidities=None) if model.rapidities == "maxwell" else model)
    squares = sum(share * effective_velocity(model, rapidity=value) ** 2 for value, share in law.items())
    return float(np.sum(_weights(model) * squares))


def spin_diffusion_constant(model: Model) -> float:
    r"""The D in ∫ dx x² C(x,t) = 2χDt, which is half the `variance_rate` r of the largest particles.

    It exists only at half filling and Δ > 1, with speeds that follow from Δ and no net current.

    Parameters
    ----------
    model : Model

    Returns
    -------
    float

    Examples
    --------
    >>> round(sg.theory.spin_diffusion_constant(sg.Model(delta=8)), 3)
    0.922
    """
    lacks = {
        "densities must be those of filling 0.5": not model.is_half_filled,
        "velocities must follow from delta": isinstance(model.velocities, tuple),
        "delta must be above 1": model.delta == 1,
        "rapidities and right_movers must give no net current": rapidities.mean(model) != 0,
    }
    for lack in filter(lacks.get, lacks):
        raise InputError(f"{lack} for a spin diffusion constant: this gas is faster than diffusive")
    model = converged(model, 1 / math.acosh(model.delta))
    return float(variance_rate(model, 1, [model.s_max])[0] / 2)


def ballistic_correlation(model: Model, time: float, x: Floats, cell: float) -> Floats:
    """C(x,t) between cells of this width, for a gas away from half filling at late times.

    Each mode carries its part of χ at its velocity, and strays from that as its particles do.
    """
    weights, twice_integrated = _weights(model), np.zeros((3, len(x)))
    sizes = np.flatnonzero(weights > _NEGLIGIBLE_SHARE * weights.sum()) + 1
    points = (x + cell * np.array([[-1], [0], [1]]))[..., None]
    for value, share in rapidities.shares(model).items():
        centres = effective_velocity(model, rapidity=value)[sizes - 1] * time
        variances = variance_rate(model, 1, sizes, rapidity=value) * time
        if model.rapidities == "maxwell":
            centres, variances = 0 * centres, variances + (centres / value) ** 2
        distances = rapidities.gaussian_distance(points - centres, np.sqrt(variances))
        twice_integrated += share * distances @ weights[sizes - 1] / 2
    return np.asarray(np.maximum(np.diff(twice_integrated, 2, axis=0)[0], 0) / cell**2)
