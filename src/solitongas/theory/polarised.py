"""The two exact limits of a wall between opposite magnetisations."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats, OwnsArrays
from solitongas.errors import InputError
from solitongas.model import DEFAULT_S_MAX, Model, require_number
from solitongas.theory.equilibrium import converged, variance_rate

# A fully polarised side is empty, which no model can be.
_EMPTIEST = 1e-12
#: Beside a weaker one, the sum for r takes more species than a model can have.
WEAKEST_WALL = 2e-5
_LESS_SQUARED_MEAN = math.pi / 2 - 1


@dataclass(frozen=True)
class SpinWall(OwnsArrays):
    r"""What `spin_wall` returns. Q is the spin that has crossed x = 0 to the right.

    At late times the wall diffuses, and Q is m/2 times the modulus of its displacement.

    Attributes
    ----------
    polarisation : float
        The m of the wall.
    rate : float
        How fast the variance of the wall's displacement grows, r. It is NaN at m = 0, where there is no wall.
    late_skewness, late_kurtosis : float
        Those of the modulus of a Gaussian. The kurtosis is the excess one.

    Examples
    --------
    >>> wall = sg.theory.spin_wall(sg.Model(), polarisation=0.3)
    >>> print(f"{wall.rate:.3f} {wall.late_skewness:.3f} {wall.late_kurtosis:.3f}")
    3.299 0.995 0.869
    """

    polarisation: float
    rate: float
    late_skewness = (2 - math.pi / 2) / _LESS_SQUARED_MEAN**1.5
    late_kurtosis = 2 * (math.pi - 3) / _LESS_SQUARED_MEAN**2

    def early_mean(self, variance: ArrayLike) -> Floats:
        r"""The mean of Q in linear response, which holds for :math:`m t^{1/3} \ll 1` at Δ = 1.

        .. math:: \langle Q \rangle = 2 \mu\, \mathrm{var}(Q), \qquad \mu = \mathrm{artanh}\, m

        Right-movers alone keep this ratio too, but with a ballistic variance in place of the thermal one.

        Parameters
        ----------
        variance : array_like
            That of Q, at the same time.

        Returns
        -------
        ndarray
            NaN at m = 1.

        Examples
        --------
        >>> sg.theory.spin_wall(sg.Model(), 0.1).early_mean([3.83])
        array([0.7686])
        """
        imbalance = math.atanh(self.polarisation) if self.polarisation < 1 else math.nan
        return 2 * imbalance * np.asarray(variance, dtype=float)

    def late_mean(self, times: ArrayLike) -> Floats:
        r"""The mean of Q at late times.

        .. math:: \langle Q \rangle = \frac{m}{2} \sqrt{2 r t / \pi}

        Parameters
        ----------
        times : array_like

        Returns
        -------
        ndarray

        Examples
        --------
        >>> sg.theory.spin_wall(sg.Model(), 0.3).late_mean([100, 1000]).round(2)
        array([2.17, 6.87])
        """
        return self.polarisation / 2 * np.sqrt(2 * self.rate * np.asarray(times, dtype=float) / math.pi)

    def late_variance(self, times: ArrayLike) -> Floats:
        """The variance of Q at late times, which is π/2 − 1 times the square of `late_mean`.

        Parameters
        ----------
        times : array_like

        Returns
        -------
        ndarray

        Examples
        --------
        >>> sg.theory.spin_wall(sg.Model(), 0.3).late_variance([1000]).round()
        array([27.])
        """
        return _LESS_SQUARED_MEAN * self.late_mean(times) ** 2

    def late_profile(self, time: float, edges: ArrayLike) -> Floats:
        r"""The magnetisation per length at a late time, averaged over bins.

        .. math:: \langle \partial_x M(x, t) \rangle = -\frac{m}{2}\, \mathrm{erf}\big(x / \sqrt{2 r t}\big)

        Parameters
        ----------
        time : float
        edges : array_like
            Those of the bins, ascending.

        Returns
        -------
        ndarray of shape (edge − 1,)

        Examples
        --------
        >>> sg.theory.spin_wall(sg.Model(), 0.3).late_profile(100, [-101, -99, 99, 101])
        array([ 0.15, -0.  , -0.15])
        """
        x, width = np.asarray(edges, dtype=float), math.sqrt(2 * self.rate * require_number("time", time, 0))
        # The mean distance from x to the wall, whose slope is the error function.
        distance = np.abs(x)
        if width != 0:
            scaled = x / width
            with np.errstate(under="ignore"):
                distance = x * np.vectorize(math.erf)(scaled) + width * np.exp(-(scaled**2)) / math.sqrt(
                    math.pi
                )
        return -self.polarisation / 2 * np.diff(distance) / np.diff(x)


def beside_spin_wall(model: Model, polarisation: object, s_max: int) -> Model:
    """The thermal gas whose signals are those of either side. A list of speeds keeps its own s_max."""
    model._require_papers("a spin wall", densities=True, rapidities=True)
    filling = max(_EMPTIEST, (1 - require_number("polarisation", polarisation, 0, 1)) / 2)
    return replace(
        model, filling=filling, s_max=model.s_max if isinstance(model.velocities, tuple) else s_max
    )


def spin_wall(model: Model, polarisation: float) -> SpinWall:
    """The early and the late limit of the spin that crosses a wall between opposite magnetisations.

    The spins are independent, and up with the probability (1 + m)/2 at x < 0 and (1 − m)/2 at x > 0. The wall
    is the peak of one giant particle, so its r is the `variance_rate` of the largest particles at the
    filling (1 − m)/2.

    Parameters
    ----------
    model : Model
        It gives the speeds. Its ``s_max`` and ``filling`` play no part.
    polarisation : float
        The m of the wall, from 0 to 1.

    Returns
    -------
    SpinWall

    Examples
    --------
    >>> round(sg.theory.spin_wall(sg.Model(delta=1), polarisation=0.76).rate, 3)
    0.612
    """
    side = beside_spin_wall(model, polarisation, DEFAULT_S_MAX)
    model._require_integrable("the limits of a spin wall")
    if model.right_movers != 0.5:
        raise InputError(f"the limits of a spin wall hold for right_movers 0.5, got {model.right_movers:g}")
    if not polarisation:
        return SpinWall(0.0, math.nan)
    if polarisation < WEAKEST_WALL:
        raise InputError(f"polarisation must be 0 or at least {WEAKEST_WALL:g}, got {polarisation:g}")
    side = converged(side)
    rate = float(variance_rate(side, 1, [side.s_max])[0])
    return SpinWall(float(polarisation), rate if polarisation < 1 else 0.0)
