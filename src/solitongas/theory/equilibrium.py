"""The gas in equilibrium. A is the matrix of scattering lengths, and M the dressing of `dressing.py`."""

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats, Integers
from solitongas.errors import InputError
from solitongas.model import MAX_SPECIES, Model, require_whole
from solitongas.theory.dressing import solve, times_t

_COLUMNS_AT_ONCE = 128


def free_length(model: Model) -> Floats:
    """1^dr = 1 − Aρ, the share of space in which a species moves freely."""
    at_least = np.cumsum(model.densities[::-1])[::-1]
    return 1 - 2 * np.cumsum(at_least) + model.densities


def auxiliary_density(model: Model) -> Floats:
    """n = ρ/1^dr, the density in the auxiliary coordinate."""
    return model.densities / free_length(model)


def _solve(model: Model, t_times_bare: Floats) -> Floats:
    return solve(auxiliary_density(model), t_times_bare)


def _unit_columns(model: Model, indices: ArrayLike) -> Floats:
    return np.equal.outer(np.arange(model.s_max), indices).astype(float)


def _species_indices(species: ArrayLike, largest: int) -> Integers:
    """s − 1 for each s in `species`, in the same shape."""
    given = np.array(species, dtype=object)
    sizes = [require_whole("species", size, 1, largest) for size in given.flat]
    return np.array(sizes, dtype=int).reshape(given.shape) - 1


def effective_velocity(model: Model, chirality: int = 1) -> Floats:
    """v^eff of right-movers, or the (signed) one of left-movers for `chirality=-1`.

    It solves 1^dr_s v^eff_sσ = σ v_s − Σ a_ss' ρ_s'σ' v^eff_s'σ'. The sum vanishes for equal shares.
    """
    if np.ndim(chirality) != 0 or chirality not in (1, -1):
        raise InputError(f"chirality must be 1 or -1, got {chirality!r}")
    mean_bare = (2 * model.right_movers - 1) * model.bare_speeds
    backflow = mean_bare - _solve(model, times_t(mean_bare)) if mean_bare.any() else 0.0
    return (chirality * model.bare_speeds - backflow) / free_length(model)


def chirality_shares(model: Model) -> dict[int, float]:
    """The share of each chirality that occurs."""
    shares = {1: model.right_movers, -1: 1 - model.right_movers}
    return {chirality: share for chirality, share in shares.items() if share > 0}


def _modes(model: Model) -> list[tuple[Floats, Floats]]:
    """Densities and effective velocities, chirality by chirality."""
    return [
        (share * model.densities, effective_velocity(model, chirality))
        for chirality, share in chirality_shares(model).items()
    ]


def particle_current(model: Model) -> Floats:
    """The mean number of particles of each species that pass a point to the right, per time."""
    return np.sum([density * velocity for density, velocity in _modes(model)], axis=0)


def variance_rate(model: Model, chirality: int = 1, species: ArrayLike | None = None) -> Floats:
    """The late-time d var(δx_s)/dt = Σ_kσ ρ_kσ |v^eff_s − v^eff_kσ| (A^dr_sk / 1^dr_s)².

    For all species, or for those listed in `species`.
    """
    wanted = np.arange(model.s_max) if species is None else _species_indices(species, model.s_max).ravel()
    own, modes = effective_velocity(model, chirality), _modes(model)
    rates = np.empty(len(wanted))
    for start in range(0, len(wanted), _COLUMNS_AT_ONCE):
        block = wanted[start : start + _COLUMNS_AT_ONCE]
        units = _unit_columns(model, block)
        dressed_kernel = _solve(model, 2 * units - times_t(units))
        collisions = sum(rho[:, None] * np.abs(own[block] - v[:, None]) for rho, v in modes)
        rates[start : start + len(block)] = (collisions * dressed_kernel**2).sum(axis=0)
    return rates / free_length(model)[wanted] ** 2


def _crossing_rate(model: Model) -> Floats:
    return np.sum([density * np.abs(velocity) for density, velocity in _modes(model)], axis=0)


def transfer_covariance(model: Model, up_to: int | None = None) -> Floats:
    """The late-time cov(δm_s, δm_s')/t = Σ_kσ ρ_kσ |v^eff_kσ| F_ks F_ks', with F = M diag(s).

    For all species, or for the first `up_to`.
    """
    count = model.s_max if up_to is None else require_whole("up_to", up_to, 1, model.s_max)
    charges = _solve(model, times_t(_unit_columns(model, np.arange(count)) * model.sizes[:count]))
    weighted = charges * np.sqrt(_crossing_rate(model))[:, None]
    return weighted.T @ weighted


def total_transfer_rate(model: Model, cutoff: int | None = None) -> float:
    """The ballistic part of var(δm)/t: the sum of `transfer_covariance` over species up to `cutoff`."""
    largest = model.s_max if cutoff is None else require_whole("cutoff", cutoff, 1)
    charge = np.where(model.sizes <= largest, model.sizes, 0.0)
    return float(np.sum(_crossing_rate(model) * _solve(model, times_t(charge)) ** 2))


def printed_diffusion_constant(species: ArrayLike) -> Floats:
    """D_s for Δ = 1 and s_max → ∞ as arXiv:2603.02171 prints it: twice `variance_rate`."""
    index = _species_indices(species, MAX_SPECIES)
    s, k = index + 1.0, np.arange(1.0, 5 * MAX_SPECIES)
    # The printed sum splits at k = s. Its terms above s fall as (k + 1)⁻⁵, which gives the remainder.
    up_to = np.cumsum(((k + 1) / k) ** 2)
    from_on = np.cumsum(((k + 1) / (k * (k + 2)) ** 3)[::-1])[::-1] + 1 / (4 * (k[-1] + 1.5) ** 4)
    total = up_to[index] + (s + 2) ** 3 * s * (s + 1) * from_on[index + 1]
    return 8 / 9 * total - 2 * (1 + 4 * s) / (3 * s**2)
