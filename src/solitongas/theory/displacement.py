"""The law of a right-mover's displacement δx. docs/infinite-gas.md explains both approximations.

The cascade follows the displacement d and the net number N of particles passed. Of its own species it passes
a Poisson number c of mean n_s v_s t, and larger ones independently, so d = v_s t − c + 2N. Then for k from
s − 1 down to 1, let D = d/(1 − n_k), and let C be the sum of two signed Poisson counts of the means
n_k (D ± v_k t)/2. N grows by n_k D + (C − n_k D)/(1 − n_k), and d by 2N.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats, unmasked
from solitongas.errors import InputError, brief
from solitongas.model import Model, require_number, require_whole
from solitongas.theory.equilibrium import auxiliary_density, dressed_lengths, effective_velocity, free_length

_GRID = 1 << 21
# The longest jumps, which together have this chance, are left out so that the grid can resolve the core.
_NEGLECTED = 1e-5
_LATEST = 1e13
# The cascade is within 0.004 of the gas up to this t/s³. By then 0.2 partners as large have been passed.
_EARLY_UP_TO, _MOST_PARTNERS = 0.1, 0.25


def _checked(model: Model, species: int, time: float) -> tuple[int, float]:
    model._require_papers("the law of a displacement", rapidities=True)
    model._require_integrable("the law of a displacement")
    return require_whole("species", species, 1, model.s_max), require_number("time", time, 0, _LATEST)


def _passings(model: Model, species: int, time: float) -> Floats:
    """The mean number of left-movers (row 0) and right-movers of each species that it passes to the right."""
    velocities = np.array([effective_velocity(model, sign) for sign in (-1, 1)])
    shares = np.array([[1 - model.right_movers], [model.right_movers]])
    return time * shares * model.densities * (velocities[1, species - 1] - velocities)


def _sum_of_jumps(jumps: Floats, means: Floats, x: Floats) -> Floats:
    """The chance that Poisson numbers of these jumps, less the mean of their sum, come to at most x."""
    reach = 10 * math.sqrt(means @ jumps**2) + 2 * np.abs(jumps).max(initial=1)
    step = 2.0 ** math.ceil(math.log2(2 * reach / _GRID))
    # A jump's variance goes to the grid points beside it, which keeps the second and the third cumulant.
    below, upper_share = np.divmod(jumps / step + _GRID // 2, 1)
    variances, index = means * (jumps / step) ** 2, below.astype(np.int64)
    weights = np.bincount(index, variances * (1 - upper_share), _GRID)
    weights = weights + np.bincount(index + 1, variances * upper_share, _GRID)
    steps = np.arange(_GRID) - _GRID // 2
    rates = weights / np.maximum(1, steps**2.0)
    rates[_GRID // 2 - 1 : _GRID // 2 + 2] += weights[_GRID // 2] * np.array([0.5, -1, 0.5])
    exponent, mean = np.fft.rfft(np.fft.ifftshift(rates)), float(rates @ steps)
    chances = np.roll(np.fft.irfft(np.exp(exponent - exponent[0])), _GRID // 2 - round(mean))
    places = x / step + (mean - round(mean))
    # A fine grid holds whole jumps exactly, so its steps are those of the law.
    places = np.floor(places + 1e-3) if step <= 1 else places - 0.5
    return np.interp(places, steps, np.cumsum(np.maximum(chances, 0)).clip(max=1), left=0, right=1)


def displacement_cdf(model: Model, species: int, time: float, x: ArrayLike) -> Floats:
    r"""The chance that a right-mover has moved by at most x, if its collisions were independent.

    It meets the mode k at the rate ρ_k \|v^eff_s − v^eff_k\|, and then jumps by J_k = ±A^dr_sk/1^dr_s:

    .. math::

        \ln \langle e^{iq\,\delta x} \rangle = i q v^{\mathrm{eff}}_s t
        + t \sum_k \mathrm{rate}_k\, (e^{iqJ_k} - 1 - iqJ_k)

    This is exact for a single species. For large particles at Δ = 1 it is within about 0.02 of the gas at all
    times, and tends to Holtsmark's law for 1 ≪ t ≪ s³.

    Parameters
    ----------
    model : Model
    species : int
        The size s.
    time : float
        The time t.
    x : array_like
        The displacements.

    Returns
    -------
    ndarray
        The chances, in the shape of `x`, computed to within 0.001.

    Examples
    --------
    >>> sg.theory.displacement_cdf(sg.Model(s_max=10_000), species=1000, time=1e9, x=[0, 1e6]).round(2)
    array([0.08, 0.53])
    """
    species, time = _checked(model, species, time)
    try:
        points = np.asarray(unmasked(x), dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"x must be numbers, got {brief(x)}") from None
    passings = _passings(model, species, time)
    lengths = dressed_lengths(model, np.array([species - 1]))[:, 0] / free_length(model)[species - 1]
    jumps, means = (np.sign(passings) * lengths).ravel(), np.abs(passings).ravel()
    longest_first = np.argsort(-np.abs(jumps))
    rare, kept = np.split(longest_first, [np.searchsorted(means[longest_first].cumsum(), _NEGLECTED)])
    centre = effective_velocity(model)[species - 1] * time - means[rare] @ jumps[rare]
    return _sum_of_jumps(jumps[kept], means[kept], points - centre)


def early_displacements(model: Model, species: int, time: float, count: int, seed: int = 1) -> Floats:
    """Random displacements of a right-mover for t ≪ s³, from a cascade over the smaller species.

    Whatever the particle has gained so far carries it past a Poisson number of the next smaller species, each
    of which adds to the gain. Nothing is fitted. Partners of its own size and above count as independent,
    which holds while they are rare, so it refuses a time beyond s³/10, or one by which a fifth of the
    particles has met one.

    Parameters
    ----------
    model : Model
    species : int
        The size s.
    time : float
        The time t.
    count : int
        The number of draws.
    seed : int, default 1
        The same seed gives the same draws.

    Returns
    -------
    ndarray of shape (count,)

    Examples
    --------
    >>> moves = sg.theory.early_displacements(sg.Model(), species=200, time=1e4, count=10_000)
    >>> (np.quantile(moves, [0.25, 0.75]) / 1e4 ** (2 / 3)).round(1)
    array([-0.6,  0.7])
    """
    species, time = _checked(model, species, time)
    if not model.has_spins:
        raise InputError(f"densities must have a charge below 0.5 for the cascade, got {model.filling:g}")
    count = require_whole("count", count, 0, 10**9)
    random = np.random.default_rng(require_whole("seed", seed, 0))
    n, flights, right = auxiliary_density(model), model.bare_speeds * time, model.right_movers
    larger = _passings(model, species, time)[:, species:]
    means = [2 * (1 - right) * n[species - 1] * flights[species - 1], larger[larger > 0].sum()]
    means.append(-larger[larger < 0].sum())
    if time > _EARLY_UP_TO * species**3 or sum(means) > _MOST_PARTNERS:
        latest = min(_EARLY_UP_TO * species**3, time * _MOST_PARTNERS / max(sum(means), _MOST_PARTNERS))
        raise InputError(
            f"time {time:g} is not early for species {species}, whose cascade holds up to about "
            f"{latest:.3g}: use displacement_cdf, which serves at all times"
        )
    own, forward, backward = (random.poisson(mean, count) for mean in means)
    passed = own + forward - backward + 0.0
    moves = flights[species - 1] - own + 2 * passed
    for k in reversed(range(species - 1)):
        # Each one that it passes shifts it by 1 more against the others of this species.
        among = (moves - n[k] * (2 * right - 1) * flights[k]) / (1 - n[k])
        for mean in ((1 - right) * n[k] * (among + flights[k]), right * n[k] * (among - flights[k])):
            passed += mean + (np.sign(mean) * random.poisson(np.abs(mean)) - mean) / (1 - n[k])
        moves += 2 * passed
    return moves
