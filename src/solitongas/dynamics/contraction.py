"""The contraction map X_i = x_i − ½ Σ_j a_ij sign(x_i − x_j), and its inverse."""

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Array, Floats, widened
from solitongas.dynamics import checks
from solitongas.dynamics.solver.lbfgs import minimise_action
from solitongas.dynamics.solver.level_merge import solve
from solitongas.dynamics.solver.levels import arrange
from solitongas.dynamics.solver.workspace import Workspace
from solitongas.errors import InputError

# In another solution of the map, a particle is at least ½ away.
_ELSEWHERE = 0.25
_MOST_NUDGES = 8


def to_interacting(auxiliary: ArrayLike, species: ArrayLike, solver: str = "merge") -> Floats:
    r"""The positions x of particles with given auxiliary coordinates X. It is the inverse of `to_auxiliary`.

    .. math:: x_i = X_i + \frac12 \sum_j a_{ij}\, \mathrm{sign}(x_i - x_j)

    Parameters
    ----------
    auxiliary : array_like
        The coordinates X, in any order.
    species : array_like of int
        The size of each particle.
    solver : {"merge", "lbfgs"}, default "merge"
        The equation can have several solutions. "merge" gives one that is exact to rounding. "lbfgs" is the
        approximate minimisation of arXiv:2603.02171, in quadratic time.

    Returns
    -------
    ndarray of shape (particle,)

    Examples
    --------
    >>> sg.to_interacting([0, 3], species=[1, 2])
    array([-1.,  4.])
    """
    auxiliary, species = checks.coordinate_array("auxiliary", auxiliary), checks.species_array(species)
    checks.require_equal_lengths(auxiliary=auxiliary, species=species)
    checks.require_choice("solver", solver, checks.SOLVERS)
    return minimise_action(auxiliary, species) if solver == "lbfgs" else merge_levels(auxiliary, species)


def merge_levels(auxiliary: Floats, species: Array) -> Floats:
    """`to_interacting` by the level merge, for arrays that are known to be valid."""
    levels, along, order = arrange(widened(species), np.ones(len(species), dtype=np.int64), auxiliary)
    at_rest, no_walls = np.zeros(len(levels.sizes)), np.full(len(levels.sizes), np.inf)
    x = np.empty_like(along)
    solve(along, levels, at_rest, no_walls, 0.0, Workspace.for_levels(levels), x, None)
    if order is not None:
        x[order] = x.copy()
    return x


def to_auxiliary(x: ArrayLike, species: ArrayLike, *, check: bool = True) -> Floats:
    r"""The auxiliary coordinates X, in which particles fly freely. This is the contraction map

    .. math:: X_i = x_i - \frac12 \sum_j a_{ij}\, \mathrm{sign}(x_i - x_j) ,

    with the scattering lengths a of `Model`, and sign(0) = 0.

    Not all positions can be had. It is enough that neighbours of sizes s and s' are more than s + s' apart,
    while two particles alone are never closer than their scattering length. Positions that the solver
    would not give back are refused. Where particles just touch, X moves by its rounding to keep their order.

    Parameters
    ----------
    x : array_like
        The positions, in any order.
    species : array_like of int
        The size of each particle.
    check : bool, default True
        False gives the bare map, for any positions.

    Returns
    -------
    ndarray of shape (particle,)

    Examples
    --------
    >>> sg.to_auxiliary([-1, 4], species=[1, 2])
    array([0., 3.])

    Sizes 2 and 3 have the scattering length 4, so they cannot start 3 apart.

    >>> sg.to_auxiliary([0, 3], species=[2, 3])
    Traceback (most recent call last):
    solitongas.errors.InputError: x[1] = 3 is too close to other particles, and would start 4 away: ...
    >>> sg.to_interacting(sg.to_auxiliary([0, 3], species=[2, 3], check=False), species=[2, 3])
    array([ 4., -1.])
    """
    x, species = checks.coordinate_array("x", x), checks.species_array(species)
    checks.require_equal_lengths(x=x, species=species)
    # 2 min(s, s') is 2 for every level up to both sizes, so the sum splits into one count per level.
    remaining, shifts, below = np.argsort(x), np.zeros_like(x), 0
    for size in np.unique(species).tolist():
        shifts[remaining] += (size - below) * _left_minus_right(x[remaining])
        is_own = species[remaining] == size
        own, remaining, below = remaining[is_own], remaining[~is_own], size
        shifts[own] -= 0.5 * _left_minus_right(x[own])
    return _leading_back(x, species, x - shifts) if check else x - shifts


def _leading_back(x: Floats, species: Array, auxiliary: Floats) -> Floats:
    """`auxiliary`, with its ties broken so that the solver gives x, whichever way the particles move."""
    # The solver leaves equal X of one species in the order given. In this one, no tie comes back by luck.
    order = np.argsort(-x)
    rounding = np.spacing(np.abs(np.r_[x, auxiliary]).max(initial=0))
    for _ in range(_MOST_NUDGES):
        misses = x[order] - merge_levels(auxiliary[order], species[order])
        if not (is_lost := np.abs(misses) > _ELSEWHERE).any():
            return auxiliary
        lost, misses = order[is_lost], misses[is_lost]
        auxiliary[lost] += rounding * misses / species[lost]
    raise InputError(
        f"x[{lost[0]}] = {x[lost[0]]:.15g} is too close to other particles, and would start "
        f"{abs(misses[0]):.3g} away: keep neighbours of sizes s and s' more than s + s' apart, or pass "
        "check=False for the bare map"
    )


def _left_minus_right(ascending: Floats) -> Array:
    """Σ_j sign(x_i − x_j)."""
    left = np.searchsorted(ascending, ascending, "left")
    return left - (len(ascending) - np.searchsorted(ascending, ascending, "right"))
