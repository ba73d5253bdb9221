"""How the charge spreads in equilibrium: the dressed charge, and the moments and shape of C(x,t)."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats, unmasked
from solitongas.errors import InputError, brief
from solitongas.model import Model, require_number
from solitongas.theory import flips, rapidities
from solitongas.theory.dressing import solve, times_t
from solitongas.theory.equilibrium import (
    auxiliary_density,
    converged,
    effective_velocity,
    is_fully_screened,
    transfer_terms,
    variance_rate,
)

# A species with a smaller share of the susceptibility does not show in C(x,t).
_NEGLIGIBLE_SHARE = 1e-9
# Where a given s_max leaves a linear part beside the screened one, a law needs its own to be so much larger.
_LINEAR_LEAD, _SCREENED_LEAD = 5, 20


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
    n = auxiliary_density(model)
    return model.densities * (1 - n if model.is_of_cells else 1) * solve(n, times_t(model.sizes)) ** 2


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
    model._require_integrable("a Drude weight")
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
    model._require_integrable("a spin diffusion constant", "use transfer_variance")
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


def transfer_variance(model: Model, time: float) -> float:
    r"""The late law of the variance of the total transfer, with or without flips.

    A particle of size s goes the mean distance ⟨\|ΔX_s\|⟩ in X, which is ⟨\|λ\|⟩ v_s t without flips. With
    them, that is multiplied by e^(−γt) [I₀(γt) + I₁(γt)]. Unless the species screen each other,

    .. math:: \mathrm{var}(\delta m) = \sum_s n_s (K s)_s^2\, \langle |\Delta X_s| \rangle .

    At half filling they do. For Δ > 1, the spins then wander with the largest particles:

    .. math::

        \langle \delta M^2 \rangle = \frac14 \sqrt{\frac{2\, \mathrm{var}(\delta x)}{\pi}}, \qquad
        \mathrm{var}(\delta x) = \frac49 \sum_s (s+1)^2 \langle |\Delta X_s| \rangle .

    Half filling at Δ = 1 has no known law, and is refused. So are the times at which a small s_max takes the
    gas from the second law to the first.

    Parameters
    ----------
    model : Model
    time : float
        The time t.

    Returns
    -------
    float

    Examples
    --------
    >>> round(sg.theory.transfer_variance(sg.Model(delta=8, flip_rate=0.01), time=1e6), 2)
    24.19
    """
    rapidities.require_stationary(model)
    if model.is_of_cells:
        model._require_integrable("a law of independent spins")
    times = np.array(require_number("time", time, 0, 1e13))
    linear = float(times * linear_rates(model, times))
    if not (time and screens(model)):
        return linear
    screened = math.sqrt(2 / math.pi) / 4 * flips.chain_wander(model, times)
    if linear >= _LINEAR_LEAD * screened:
        return linear
    if model.delta == 1:
        raise InputError(
            "delta must be above 1 for a law of the transfer at half filling: none is known at 1"
        )
    if _SCREENED_LEAD * linear > screened:
        raise InputError(
            f"s_max {model.s_max} puts the transfer at time {time:g} between its two laws: leave s_max out"
        )
    variance = (
        flips.frozen_variance(model, times) if model.flip_rate else 2 * spin_diffusion_constant(model) * time
    )
    return math.sqrt(2 * variance / math.pi) / 4


def screens(model: Model) -> bool:
    """Whether its species would screen each other if they had no end, with speeds that follow from Δ."""
    return model.is_half_filled and not isinstance(model.velocities, tuple) and rapidities.mean(model) == 0


def linear_rates(model: Model, times: Floats, cutoff: int | None = None) -> Floats:
    """By time, the part of var(δm)/t that is linear in the crossings. It is constant without flips."""
    terms = transfer_terms(model, cutoff)
    if not model.flip_rate:
        return np.full(times.shape, np.sum(terms))
    sizes = np.flatnonzero(terms) + 1
    return flips.straightness(model, times, sizes.astype(float)) @ terms[sizes - 1]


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
