"""The gas in equilibrium. A is the matrix of scattering lengths, and M the dressing of `dressing.py`."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats, Integers, unmasked
from solitongas.errors import InputError, brief
from solitongas.model import MAX_COUNTED_SPECIES, MAX_SPECIES, Model, require_number, require_whole
from solitongas.theory import rapidities
from solitongas.theory.dressing import solve, times_t

_ENTRIES_AT_ONCE = 128 * MAX_SPECIES
# A sum is within 1e-4 of its limit once s_max is so many times the size over which the densities fall by e,
# or the size of the species that carry it.
_DECAY_LENGTHS, _CARRYING_SIZES = 25, 200


def converged(model: Model, carrying_size: float = math.inf) -> Model:
    """The gas with enough species for a sum over them to reach its limit, unless its s_max was given."""
    if not model._is_endless:
        return model
    rarity = math.log((1 - model.filling) / model.filling)
    needed = min(_DECAY_LENGTHS / rarity if rarity else math.inf, _CARRYING_SIZES * carrying_size)
    if needed > MAX_COUNTED_SPECIES:
        raise InputError(
            f"this sum does not converge within {MAX_COUNTED_SPECIES} species at filling "
            f"{model.filling:.12g} and delta {model.delta:.12g}: give an s_max to have it for that gas"
        )
    return replace(model, s_max=max(model.s_max, math.ceil(needed)))


def is_fully_screened(model: Model) -> bool:
    """Whether the total charge has no ballistic part, which takes half filling and species without end."""
    return model._is_endless and model.is_half_filled and rapidities.mean(model) == 0


def free_length(model: Model) -> Floats:
    r"""The share of space in which each species moves freely.

    .. math:: 1^{\mathrm{dr}}_s = 1 - \sum_{s'} a_{ss'} \rho_{s'}

    Parameters
    ----------
    model : Model

    Returns
    -------
    ndarray of shape (s_max,)

    Examples
    --------
    >>> sg.theory.free_length(sg.Model())[:3]
    array([0.6667, 0.375 , 0.2667])
    """
    return free_lengths(model.densities)


def free_lengths(densities: Floats) -> Floats:
    """`free_length` for densities whose first axis is that of the species."""
    at_least = np.cumsum(densities[::-1], axis=0)[::-1]
    return 1 - 2 * np.cumsum(at_least, axis=0) + densities


def auxiliary_density(model: Model) -> Floats:
    r"""The density of each species in the auxiliary coordinate.

    .. math:: n_s = \rho_s / 1^{\mathrm{dr}}_s

    Parameters
    ----------
    model : Model

    Returns
    -------
    ndarray of shape (s_max,)

    Examples
    --------
    >>> sg.theory.auxiliary_density(sg.Model())[:3]
    array([0.25  , 0.1111, 0.0625])
    """
    return model.densities / free_length(model)


def _solve(model: Model, t_times_bare: Floats) -> Floats:
    return solve(auxiliary_density(model), t_times_bare)


def _unit_columns(model: Model, indices: ArrayLike) -> Floats:
    return np.equal.outer(np.arange(model.s_max), indices).astype(float)


def dressed_lengths(model: Model, indices: Integers) -> Floats:
    """The columns of A^dr for the species with these indices."""
    units = _unit_columns(model, indices)
    return _solve(model, 2 * units - times_t(units))


def _species_indices(species: ArrayLike, largest: int) -> Integers:
    """s − 1 for each s in `species`, in the same shape."""
    given = np.array(unmasked(species), dtype=object)
    sizes = [require_whole("species", size, 1, largest) for size in given.flat]
    return np.array(sizes, dtype=int).reshape(given.shape) - 1


def _own_rapidities(model: Model, chirality: int, rapidity: float | None) -> dict[float, float]:
    """Those of the particles that a prediction is asked for, with their shares."""
    if np.ndim(chirality) != 0 or chirality not in (1, -1):
        raise InputError(f"chirality must be 1 or -1, got {brief(chirality)}")
    if rapidity is None:
        return rapidities.of_direction(model, chirality)
    return {require_number("rapidity", rapidity): 1.0}


def effective_velocity(model: Model, chirality: int = 1, *, rapidity: float | None = None) -> Floats:
    r"""The mean velocity of each species, collisions included. For the mode i, it solves

    .. math:: 1^{\mathrm{dr}}_i v^{\mathrm{eff}}_i = \lambda_i v_i - \sum_k a_{ik} \rho_k v^{\mathrm{eff}}_k .

    The sum vanishes if the mean rapidity λ is 0. With a ``flip_rate``, it is the velocity between two flips.

    Parameters
    ----------
    model : Model
    chirality : {1, -1}, default 1
        1 for the mean over right-movers, and −1 for that over left-movers.
    rapidity : float, optional
        The λ of one particle, in place of that mean.

    Returns
    -------
    ndarray of shape (s_max,)
        The velocities, which are positive to the right.

    Examples
    --------
    >>> sg.theory.effective_velocity(sg.Model(delta=1))[:3]
    array([1.5   , 0.6667, 0.4167])
    """
    own = sum(value * share for value, share in _own_rapidities(model, chirality, rapidity).items())
    mean_bare = rapidities.mean(model) * model.bare_speeds
    backflow = mean_bare - _solve(model, times_t(mean_bare)) if mean_bare.any() else 0.0
    return (own * model.bare_speeds - backflow) / free_length(model)


def chirality_shares(model: Model) -> dict[int, float]:
    """The share of the particles that has each chirality. One with the rapidity 0 counts as a right-mover.

    Parameters
    ----------
    model : Model

    Returns
    -------
    dict of int to float
        The shares by chirality. One that does not occur is left out.

    Examples
    --------
    >>> sg.theory.chirality_shares(sg.Model(right_movers=0.75))
    {1: 0.75, -1: 0.25}
    """
    shares = {1: 0.0, -1: 0.0}
    for value, share in rapidities.shares(model).items():
        shares[1 if value >= 0 else -1] += share
    return {chirality: share for chirality, share in shares.items() if share > 0}


def _modes(model: Model) -> list[tuple[Floats, Floats]]:
    """Densities and effective velocities, for each of `rapidities.shares`."""
    return [
        (share * model.densities, effective_velocity(model, rapidity=value))
        for value, share in rapidities.shares(model).items()
    ]


def particle_current(model: Model) -> Floats:
    r"""The net number of particles of each species that pass a point to the right, per time.

    .. math:: j_s = \rho_s \langle v^{\mathrm{eff}}_s \rangle_\lambda

    Parameters
    ----------
    model : Model

    Returns
    -------
    ndarray of shape (s_max,)

    Examples
    --------
    >>> sg.theory.particle_current(sg.Model(s_max=1, right_movers=1))
    array([0.1667])
    """
    rapidities.require_stationary(model)
    return np.sum([density * velocity for density, velocity in _modes(model)], axis=0)


def variance_rate(
    model: Model, chirality: int = 1, species: ArrayLike | None = None, *, rapidity: float | None = None
) -> Floats:
    r"""How fast the variance of a particle's displacement δx grows at late times.

    .. math::

        \frac{d\,\mathrm{var}(\delta x_i)}{dt} = \sum_k \rho_k\, |v^{\mathrm{eff}}_i - v^{\mathrm{eff}}_k|
        \left( \frac{A^{\mathrm{dr}}_{ik}}{1^{\mathrm{dr}}_i} \right)^2

    Parameters
    ----------
    model : Model
    chirality : {1, -1}, default 1
        The direction of the particles, over whose rapidities the rate is averaged.
    species : array_like of int, optional
        The sizes to compute it for. By default, all.
    rapidity : float, optional
        The λ of one particle, in place of that average.

    Returns
    -------
    ndarray
        One rate for each of those species.

    Examples
    --------
    >>> sg.theory.variance_rate(sg.Model(delta=1), species=[1, 2, 3])
    array([0.2957, 2.3402, 3.5168])
    """
    model._require_integrable("a variance rate")
    wanted = np.arange(model.s_max) if species is None else _species_indices(species, model.s_max).ravel()
    chosen = _own_rapidities(model, chirality, rapidity).items()
    own = [(share, effective_velocity(model, rapidity=value)) for value, share in chosen]
    modes, spreads = _modes(model), (model.bare_speeds / free_length(model))[:, None]
    rates = np.empty(len(wanted))
    step = max(1, _ENTRIES_AT_ONCE // max(model.s_max, MAX_SPECIES))
    for start in range(0, len(wanted), step):
        block = wanted[start : start + step]
        if model.rapidities != "maxwell":
            collisions = sum(
                w * rho[:, None] * np.abs(u[block] - v[:, None]) for w, u in own for rho, v in modes
            )
        elif rapidity is None:
            collisions = (
                model.densities[:, None] * rapidities.MEAN_MODULUS * np.hypot(spreads, spreads[block].T)
            )
        else:
            collisions = model.densities[:, None] * rapidities.gaussian_distance(own[0][1][block], spreads)
        rates[start : start + len(block)] = (
            _count_variance(model, np.transpose(collisions)).T * dressed_lengths(model, block) ** 2
        ).sum(axis=0)
    return rates / free_length(model)[wanted] ** 2


def _count_variance(model: Model, passings: Floats) -> Floats:
    """The variance, per time, of the net number that passes an observer, from the mean number by species.

    Poisson's is that mean. Independent spins have the share 1 − n of it, and more as their modes drift apart.
    """
    if not model.is_of_cells:
        return passings
    n = auxiliary_density(model)
    return (1 - n) * passings + n**2 * model.bare_speeds * rapidities.mean_distance(model) / 2


def _crossing_rate(model: Model) -> Floats:
    crossings = [density * np.abs(velocity) for density, velocity in _modes(model)]
    return _count_variance(model, np.sum(crossings, axis=0))


def transfer_covariance(model: Model, up_to: int | None = None) -> Floats:
    r"""The late-time covariance, per time, of the charges δm that two species carry across a point.

    .. math::

        \frac{\mathrm{cov}(\delta m_s, \delta m_{s'})}{t} = \sum_k \rho_k |v^{\mathrm{eff}}_k| F_{ks} F_{ks'}

    Parameters
    ----------
    model : Model
    up_to : int, optional
        The largest species to include. By default, s_max.

    Returns
    -------
    ndarray of shape (up_to, up_to)

    Examples
    --------
    >>> sg.theory.transfer_covariance(sg.Model(delta=1), up_to=2).round(3)
    array([[ 0.2  , -0.061],
           [-0.061,  0.099]])
    """
    model._require_integrable("a covariance per time")
    count = model.s_max if up_to is None else require_whole("up_to", up_to, 1, model.s_max)
    weighted = _weighted_charges(model, np.arange(count))
    return weighted.T @ weighted


def _weighted_charges(model: Model, indices: Integers) -> Floats:
    charges = _solve(model, times_t(_unit_columns(model, indices) * model.sizes[indices]))
    return charges * np.sqrt(_crossing_rate(model))[:, None]


def transfer_rates(model: Model, up_to: int) -> Floats:
    """The diagonal of `transfer_covariance`, in little memory."""
    blocks = np.array_split(np.arange(up_to), min(up_to, 1 + up_to * model.s_max // _ENTRIES_AT_ONCE))
    return np.concatenate([np.diag((w := _weighted_charges(model, block)).T @ w) for block in blocks])


def total_transfer_rate(model: Model, cutoff: int | None = None) -> float:
    r"""The part of the variance of the total transfer δm that grows in proportion to time.

    .. math:: \sum_{s, s' \le \mathrm{cutoff}} \mathrm{cov}(\delta m_s, \delta m_{s'}) / t

    Parameters
    ----------
    model : Model
    cutoff : int, optional
        The largest species whose charge counts. By default, all count.

    Returns
    -------
    float

    Examples
    --------
    At half filling the species screen each other, and only an s_max leaves anything of the sum.

    >>> round(sg.theory.total_transfer_rate(sg.Model(), cutoff=1), 5)
    0.19956
    >>> sg.theory.total_transfer_rate(sg.Model())
    0.0
    >>> round(sg.theory.total_transfer_rate(sg.Model(s_max=2000)), 5)
    0.00016
    """
    model._require_integrable("a variance per time", "use transfer_variance")
    return float(np.sum(transfer_terms(model, cutoff)))


def transfer_terms(model: Model, cutoff: int | None = None) -> Floats:
    """What the crossings of each species add to the `total_transfer_rate` of the gas without flips."""
    if cutoff is None and is_fully_screened(model):
        return np.zeros(1)
    largest = math.inf if cutoff is None else require_whole("cutoff", cutoff, 1)
    model = converged(model, largest)
    charge = np.where(model.sizes <= largest, model.sizes, 0.0)
    return _crossing_rate(model) * _solve(model, times_t(charge)) ** 2


def printed_diffusion_constant(species: ArrayLike) -> Floats:
    r"""The diffusion constant that arXiv:2603.02171 prints for Δ = 1 and s_max → ∞.

    It is twice the `variance_rate`:

    .. math:: D_s = 2\, d\,\mathrm{var}(\delta x_s) / dt .

    Parameters
    ----------
    species : array_like of int
        Sizes from 1 to 20,000.

    Returns
    -------
    ndarray
        The constants, in the shape of `species`.

    Examples
    --------
    >>> sg.theory.printed_diffusion_constant([1, 2, 3]).round(3)
    array([0.591, 4.68 , 7.034])
    """
    index = _species_indices(species, MAX_SPECIES)
    s, k = index + 1.0, np.arange(1.0, 5 * MAX_SPECIES)
    # The printed sum splits at k = s. Its terms above s fall as (k + 1)⁻⁵, which gives the remainder.
    up_to = np.cumsum(((k + 1) / k) ** 2)
    from_on = np.cumsum(((k + 1) / (k * (k + 2)) ** 3)[::-1])[::-1] + 1 / (4 * (k[-1] + 1.5) ** 4)
    total = up_to[index] + (s + 2) ** 3 * s * (s + 1) * from_on[index + 1]
    return 8 / 9 * total - 2 * (1 + 4 * s) / (3 * s**2)
