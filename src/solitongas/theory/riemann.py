"""Two thermal gases joined at x = 0, at late times: the Riemann problem of the hydrodynamics."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats, OwnsArrays, unmasked
from solitongas.errors import InputError
from solitongas.model import Model, require_number
from solitongas.theory import rapidities
from solitongas.theory.dressing import dress_modes
from solitongas.theory.equilibrium import auxiliary_density


@dataclass(frozen=True, eq=False)
class DomainWall(OwnsArrays):
    r"""What `domain_wall` returns: the charge per length on each ray ξ = x/t, and what crosses x = 0.

    Attributes
    ----------
    rays : ndarray
        The steps of the profile, ascending. Each mode (species, chirality) that occurs has one.
    charges : ndarray
        The charge per length before, between and after the steps.
    transfer_cumulants : tuple of 3 floats
        The first three cumulants, per time, of the charge that crosses x = 0 to the right. They are the
        ballistic parts, which vanish at half filling as s_max grows.

    Notes
    -----
    The cumulants follow from the state on the ray 0. Each mode i crosses the junction as a Poisson process,
    and each crossing shifts the junction for all others. With the dressing matrix K, the sign ε of the
    effective velocity, :math:`g = K s` and :math:`g' = K (\epsilon g^2 / 2)`, they are

    .. math::

        c_1 = \sum_i \rho_i v_i^{\mathrm{eff}} s_i, \qquad
        c_2 = \sum_i \rho_i |v_i^{\mathrm{eff}}| g_i^2, \qquad
        c_3 = 6 \sum_i \rho_i v_i^{\mathrm{eff}} (\epsilon_i g_i g'_i - g_i^3 / 3) .

    The box-ball automaton has the profile and the first cumulant of its gas. The other two differ by a
    percent or two, because its solitons sit on a lattice.

    Examples
    --------
    >>> wall = sg.theory.domain_wall(sg.Model(s_max=12, filling=0.4), filling_right=0.1)
    >>> wall.rays[:2], wall.charges[:2]
    (array([-1.4601, -0.7134]), array([0.3948, 0.3801]))
    """

    rays: Floats
    charges: Floats
    transfer_cumulants: tuple[float, float, float]

    @property
    def current(self) -> float:
        """The charge current at x = 0."""
        return self.transfer_cumulants[0]

    def charge(self, ray: ArrayLike) -> Floats:
        """The charge per length on each ray. Right at a step, it is the value to its left.

        Parameters
        ----------
        ray : array_like
            Values of x/t.

        Returns
        -------
        ndarray
            The charges, in the shape of `ray`.

        Examples
        --------
        >>> sg.theory.domain_wall(sg.Model(s_max=12, filling=0.4), 0.1).charge([-2, 1, 2])
        array([0.3948, 0.1556, 0.1   ])
        """
        rays = np.asarray(unmasked(ray), dtype=float)
        if np.isnan(rays).any():
            raise InputError("ray must be a number, got nan")
        return self.charges[np.searchsorted(self.rays, rays)]

    def mean_charge(self, edges: ArrayLike) -> Floats:
        """The exact average of `charge` over bins, to compare with a histogram.

        Parameters
        ----------
        edges : array_like
            The ascending rays that bound the bins.

        Returns
        -------
        ndarray of shape (len(edges) − 1,)

        Examples
        --------
        >>> sg.theory.domain_wall(sg.Model(s_max=12, filling=0.4), 0.1).mean_charge([-2, -1]).round(3)
        array([0.388])
        """
        bounds = np.asarray(unmasked(edges), dtype=float)
        is_flat = bounds.ndim == 1 and len(bounds)
        if not (is_flat and np.isfinite(bounds).all() and (np.diff(bounds) > 0).all()):
            raise InputError("edges must be a flat list of finite rays, each above the one before")
        # Pieces that lie within one bin and one plateau.
        cuts = np.union1d(bounds, self.rays.clip(bounds[0], bounds[-1]))
        amounts = np.diff(cuts) * self.charge(cuts[1:])
        return np.add.reduceat(amounts, np.searchsorted(cuts, bounds[:-1])) / np.diff(bounds)


def right_of_wall(model: Model, filling_right: float) -> Model:
    """The gas at x > 0."""
    model._require_papers("a domain wall", densities=True)
    if require_number("filling_right", filling_right, 0, 0.5) == 0:
        raise InputError("filling_right must be above 0, got 0")
    return replace(model, filling=filling_right)


def domain_wall(model: Model, filling_right: float) -> DomainWall:
    r"""The late-time state of two thermal gases that were joined at x = 0.

    It depends on the ray ξ = x/t alone. Each mode i changes its auxiliary density where the ray equals its
    effective velocity:

    .. math::

        n_i(\xi) = \begin{cases}
        n_i^{\mathrm{left}} & \xi < v^{\mathrm{eff}}_i(\xi) \\
        n_i^{\mathrm{right}} & \xi > v^{\mathrm{eff}}_i(\xi) .
        \end{cases}

    The time that this takes grows as s_max², and is about a second at 2000.

    Parameters
    ----------
    model : Model
        The gas at x < 0.
    filling_right : float
        The filling at x > 0, above 0 and at most ½.

    Returns
    -------
    DomainWall

    Examples
    --------
    >>> round(sg.theory.domain_wall(sg.Model(s_max=12, filling=0.4), 0.1).current, 6)
    0.070182
    """
    model._require_integrable("the steps of a domain wall")
    if model.rapidities == "maxwell":
        raise InputError("rapidities must be a list for the steps of a domain wall, got 'maxwell'")
    shares = rapidities.shares(model)
    sides = model, right_of_wall(model, filling_right)
    left, right = (np.outer(list(shares.values()), auxiliary_density(side)) for side in sides)
    # Species whose densities have underflowed on both sides change nothing.
    count = max(1, len(np.trim_zeros((left + right).sum(axis=0), "b")))
    n, right, sizes = left[:, :count].copy(), right[:, :count], model.sizes[:count]
    bare = np.outer(list(shares), model.bare_speeds[:count])

    waiting, at_origin = n + right > 0, n.copy()
    rays, charges = [], []
    while True:
        densities, velocities = _densities_and_velocities(n, bare)
        charges.append(densities.sum(axis=0) @ sizes)
        if not waiting.any():
            break
        mode = np.where(waiting, velocities, np.inf).argmin()
        rays.append(velocities.flat[mode])
        n.flat[mode], waiting.flat[mode] = right.flat[mode], False
        if rays[-1] < 0:
            at_origin.flat[mode] = right.flat[mode]
    # Modes of equal velocity can come out in either order by rounding.
    return DomainWall(np.maximum.accumulate(rays), np.array(charges), _cumulants(at_origin, bare, sizes))


def _densities_and_velocities(n: Floats, bare: Floats) -> tuple[Floats, Floats]:
    free = dress_modes(n, np.ones(1))
    return n * free, dress_modes(n, bare) / free


def _cumulants(n: Floats, bare: Floats, sizes: Floats) -> tuple[float, float, float]:
    """Each mode crosses in a Poisson number, and every crossing moves x = 0 in auxiliary space."""
    densities, velocities = _densities_and_velocities(n, bare)
    currents, direction = densities * velocities, np.sign(velocities)
    first = dress_modes(n, sizes)
    second = dress_modes(n, direction * first**2 / 2)
    return (
        float(np.sum(currents * sizes)),
        float(np.sum(np.abs(currents) * first**2)),
        float(np.sum(currents * (6 * direction * first * second - 2 * first**3))),
    )
