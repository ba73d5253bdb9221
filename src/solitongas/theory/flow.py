"""Euler's hydrodynamics from any profile. In X the flow is free, so it has no time steps and no shocks."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats, unmasked
from solitongas.errors import InputError, brief
from solitongas.model import Model, require_number
from solitongas.theory import profiles, rapidities
from solitongas.theory.equilibrium import free_lengths
from solitongas.theory.profiles import LocalGas, Profile

if TYPE_CHECKING:
    import xarray as xr

#: The densities of 1, of the bare velocity λ v_s, and of half its square.
MOMENTS = ("density", "current", "energy")
# The `variation` within a cell. A value at a point errs by half of it, and a mean by far less.
_FOR_POINTS, _FOR_MEANS, _WHEN_BLURRED = 5e-5, 1e-3, 5e-3
# Of the length of the sample: the least distance that is resolved.
_RESOLUTION = 1e-9
_SPREADS, _FIRST_KNOTS, _MOST_ROUNDS, _PAIRS_AT_ONCE = 8, 200, 60, 1 << 18
# Spins are followed up to the species whose density has fallen by so many factors e.
_DECAY_LENGTHS, _MOST_SPECIES = 12, 500


class NoFlowError(InputError):
    """A sound profile whose hydrodynamics is not known."""


class _Packets(NamedTuple):
    """One species at one time, as stretches of X that are filled evenly and blurred by a Gaussian."""

    low: Floats
    high: Floats
    particles: Floats
    velocity: Floats
    #: The standard deviation of the velocity, and that of X which it has caused.
    thermal: Floats
    blur: Floats

    def below(self, points: Floats) -> Floats:
        """The sums of the `MOMENTS` over all that lies below each of the ascending X."""
        first = np.searchsorted(points, self.low - _SPREADS * self.blur)
        stop = np.searchsorted(points, self.high + _SPREADS * self.blur)
        whole = self.particles * [np.ones(len(stop)), self.velocity, (self.velocity**2 + self.thermal**2) / 2]
        sums = np.array([np.bincount(stop, each, len(points) + 1)[:-1].cumsum() for each in whole])
        ends = (stop - first).cumsum()
        for start in range(0, ends[-1], _PAIRS_AT_ONCE):  # the pairs of a packet and a point within it
            pair = np.arange(start, min(start + _PAIRS_AT_ONCE, ends[-1]))
            packet = np.searchsorted(ends, pair, "right")
            point = pair - ends[packet] + stop[packet]
            parts = _Packets(*(each[packet] for each in self))._parts_below(points[point])
            sums += [np.bincount(point, each, len(points)) for each in parts]
        return sums

    def _parts_below(self, points: Floats) -> Floats:
        """Of each packet below its own point: the Gaussian's partial moments, averaged over the stretch."""
        from scipy.special import ndtr

        z = (points - np.array([self.low, self.high])) / self.blur
        cdf, pdf = ndtr(z), np.exp(-np.minimum(z**2, 1000) / 2) / math.sqrt(2 * math.pi)
        share, first, second = (each[0] - each[1] for each in (z * cdf + pdf, cdf, pdf))
        u, c = self.velocity, self.thermal
        energy = ((u**2 + c**2) * share - 2 * u * c * first + c**2 * second) / 2
        return self.particles * self.blur / (self.high - self.low) * [share, u * share - c * first, energy]


class Flow:
    """The mean motion of an open sample of a profile, which reaches from `low` to `high`."""

    def __init__(
        self, model: Model, profile: Profile, low: float, high: float, tolerance: float = _FOR_MEANS
    ) -> None:
        if model.flip_rate > 0:
            raise NoFlowError(f"flip_rate must be 0 for Euler's hydrodynamics, got {model.flip_rate:g}")
        self.resolution = _RESOLUTION * (high - low)
        self._model, self._tolerance = model, tolerance
        gas = self._gas = profiles.on_mesh(profile, low, high, tolerance, self.resolution)
        profiles.require_species(gas, model)
        densities = _densities_of_spins(gas, model) if gas.is_spins else gas.densities
        self.sizes = np.arange(1, len(densities) + 1)
        is_listed = isinstance(model.velocities, tuple)
        self._speeds = model.bare_speeds if is_listed else model._law_of_speeds(self.sizes.astype(float))
        self._variation, self._counts = gas.variation, profiles.integral(densities, gas.x)
        self._auxiliary = low + profiles.integral(free_lengths(densities), gas.x)
        self._present = np.flatnonzero(self._counts[:, -1])

    def _packets(self, k: int, time: float) -> _Packets:
        gas, speed, start = self._gas, self._speeds[k], self._auxiliary[k]
        is_maxwellian = self._model.rapidities == "maxwell"
        thermal = speed * gas.spread * is_maxwellian
        centre = start + speed * gas.drift * time

        def is_too_wide(first: Any, last: Any) -> Any:
            width = np.maximum(start[last] - start[first], np.abs(centre[last] - centre[first]))
            is_blurred = 4 * width < time * np.minimum(thermal[first], thermal[last])
            change = self._variation[last] - self._variation[first]
            return change > np.where(is_blurred, _WHEN_BLURRED, self._tolerance)

        nodes, parts = profiles.thinned(len(start), is_too_wide), []
        for rapidity, share in ({0.0: 1.0} if is_maxwellian else rapidities.shares(self._model)).items():
            velocity = speed * (gas.drift[nodes] + rapidity * gas.spread[nodes])
            ends = start[nodes] + velocity * time
            low, width = np.minimum(ends[1:], ends[:-1]), np.abs(np.diff(ends))
            mean, spread = ((each[1:] + each[:-1]) / 2 for each in (velocity, thermal[nodes]))
            blur = np.maximum(spread * time, self.resolution / 100)
            high = low + np.maximum(width, 1e-6 * blur + self.resolution / 100)
            parts.append([low, high, share * np.diff(self._counts[k, nodes]), mean, spread, blur])
        return _Packets(*np.hstack(parts))

    def _merged(self, top: Floats, tables: dict[int, Floats]) -> tuple[Floats, dict[int, Floats]]:
        """The level merge of smooth counts: x and every X_s, for given X of the largest species."""
        y, passed, auxiliary = top, np.zeros_like(top), dict[int, Floats]()
        for k in range(self._present[-1], -1, -1):
            if k in tables:
                knots, counts = tables[k]
                if len(tables) > 1 and np.diff(knots - counts).min() < -self.resolution:
                    raise NoFlowError(
                        f"species {k + 1} gets too dense for the others to pass it, so Euler's solution is "
                        "not unique: use lower densities, a weaker drift or an earlier time"
                    )
                auxiliary[k] = np.interp(y, knots - counts, knots) if auxiliary else top
                own = np.interp(auxiliary[k], knots, counts)
                y, passed = auxiliary[k] - own, passed + own
            y = y + 2 * passed
        return y, auxiliary

    def _solved(self, time: float, x: Floats) -> dict[int, tuple[_Packets, Floats]]:
        """For each species present, its packets and the X of the ascending places x.

        The counts are interpolated between knots, and each round adds knots where the last found X.
        """
        packets = {k: self._packets(k, time) for k in self._present.tolist()}
        tables, far = {}, 4 * (np.abs(x).max() + np.abs(self._gas.x).max())
        for k, each in packets.items():
            few = slice(None, None, 1 + len(each.low) // _FIRST_KNOTS)
            reach = far + np.abs(np.r_[each.low, each.high]).max() + _SPREADS * each.blur.max()
            knots = np.unique(np.r_[-reach, (each.low - each.blur)[few], (each.high + each.blur)[few], reach])
            tables[k] = np.array([knots, each.below(knots)[0]])
        for _ in range(_MOST_ROUNDS if packets else 0):
            top = tables[self._present[-1]][0]
            reached, auxiliary = self._merged(np.interp(x, self._merged(top, tables)[0], top), tables)
            miss = np.abs(reached - x)
            for k, found in auxiliary.items():
                knots, counts = tables[k]
                after = np.searchsorted(knots, found).clip(1, len(knots) - 1)
                new = np.union1d(found, (knots[after - 1] + knots[after]) / 2)
                exact = packets[k].below(new)[0]
                miss += (2 * k + 1) * np.abs(np.interp(found, new, exact) - np.interp(found, knots, counts))
                knots, order = np.unique(np.r_[knots, new], return_index=True)
                tables[k] = np.array([knots, np.r_[counts, exact][order]])
            if miss.max() < self.resolution:
                return {k: (packets[k], np.maximum.accumulate(auxiliary[k])) for k in packets}
        if packets:
            raise NoFlowError(f"Euler's solution does not converge at x = {x[miss.argmax()]:.6g}")
        return {}

    def means(self, time: float, edges: Floats) -> Floats:
        """By moment, species and bin: the `MOMENTS` per length."""
        found = np.zeros((len(MOMENTS), len(self.sizes), len(edges) - 1))
        for k, (packets, auxiliary) in self._solved(time, edges).items():
            found[:, k] = np.diff(packets.below(auxiliary)) / np.diff(edges)
        return found

    def at(self, time: float, x: Floats) -> Floats | None:
        """The same at ascending points, or None if the ends of the sample can have reached one."""
        solved, step = self._solved(time, x), self.resolution
        found = np.zeros((len(MOMENTS), len(self.sizes), len(x)))
        fastest = np.abs(self._gas.drift) + self._gas.spread * np.abs(rapidities.extremes(self._model)).max()
        stretch, passed = np.ones(len(x)), np.zeros(len(x))
        for k in range(max(solved, default=-1), -1, -1):  # `_merged` once more, for its derivative
            if k in solved:
                packets, auxiliary = solved[k]
                room = min(auxiliary[0] - self._auxiliary[k, 0], self._auxiliary[k, -1] - auxiliary[-1])
                if room < fastest.max() * self._speeds[k] * time:
                    return None
                slopes = (packets.below(auxiliary + step) - packets.below(auxiliary - step)) / (2 * step)
                if k == max(solved):
                    found[:, k], stretch = slopes, 1 - slopes[0]
                else:
                    found[:, k] = slopes * stretch / (1 - slopes[0])
                passed = passed + found[0, k]
            stretch = stretch + 2 * passed
        return found / stretch


def _densities_of_spins(gas: LocalGas, model: Model) -> Floats:
    """Those of the local filling, as second differences of the share of space that no species covers."""
    up = gas.densities[0]
    rarity = math.log(max(1 - up.max(), 1e-9) / max(up.max(), 1e-9))
    if rarity * _MOST_SPECIES < _DECAY_LENGTHS:
        raise NoFlowError(
            f"Euler's solution needs up below {1 / (1 + math.exp(_DECAY_LENGTHS / _MOST_SPECIES)):.3f}, "
            f"got {up.max():.6g} at x = {gas.x[up.argmax()]:.6g}"
        )
    count = math.ceil(_DECAY_LENGTHS / rarity)
    count = min(count, model.s_max) if isinstance(model.velocities, tuple) else count
    with np.errstate(under="ignore"):
        powers = (up / (1 - up)) ** np.arange(1, count + 3)[:, None]
    return np.maximum(0, (1 - 2 * up) * np.diff(powers / (1 - powers), 2, axis=0))


def euler(model: Model, profile: Any, time: float, x: ArrayLike, **keys: Any) -> "xr.Dataset":
    r"""Euler's hydrodynamics of the gas that starts from a profile on the whole line.

    At first the place x lies at :math:`X_s(x) = x - \sum_{s'} a_{ss'} N_{s'}(x)`, where N is the mean count
    to its left. In X the flow is free, so later the count below X is

    .. math:: N_s(X, t) = \int dx\, \rho_s(x)\, P\big(X_s(x) + \lambda v_s t < X\big) ,

    over the local law of λ. The first equation then gives x again. The result is accurate to 1e-4, and
    leaves out diffusion, which rounds features narrower than about √t.

    Parameters
    ----------
    model : Model
        It gives the speeds and the law of rapidities. The profile takes the place of its densities.
    profile : function
        As `solitongas.local_equilibrium` takes it. An ``up`` must stay below 0.494.
    time : float
    x : array_like
        The places, in any order.
    **keys
        The profile's own keyword arguments.

    Returns
    -------
    xarray.Dataset
        Along ``species`` and ``x``, the ``density`` of particles, and as ``current`` and ``energy`` those of
        the bare velocity λ v_s and of (λ v_s)²/2. For one species, that is also the current of particles.

    Examples
    --------
    >>> def bump(x):
    ...     return {"densities": [0.2 + 0.5 * np.exp(-((x / 200) ** 2))]}
    >>> rods = sg.Model(s_max=1, rapidities="maxwell")
    >>> sg.theory.euler(rods, bump, time=200, x=[0, 200, 400]).density.values.round(3)
    array([[0.402, 0.378, 0.313]])
    """
    import xarray as xr

    if not isinstance(model, Model) or not callable(profile):
        raise InputError(f"euler takes a Model and a function of x, got {brief(model)} and {brief(profile)}")
    time, profile = require_number("time", time, 0), partial(profile, **keys)
    given = np.atleast_1d(np.array(unmasked(x), dtype=object))
    if given.ndim != 1 or not len(given):
        raise InputError(f"x must be a number or a flat list of numbers, got {brief(x)}")
    places = np.array([require_number("x", each) for each in given])
    points, order = np.unique(places, return_inverse=True)
    # Whatever varies is included, since it may be far hotter than the gas near x.
    varying = profiles.varying_reach(profile)
    core = np.r_[points[[0, -1]], [-varying, varying] if varying else []]
    found, margin = None, 1 + time
    while found is None:
        flow = Flow(model, profile, core.min() - margin, core.max() + margin, _FOR_POINTS)
        found, margin = flow.at(time, points), 4 * margin
    columns = {name: (("species", "x"), each[:, order]) for name, each in zip(MOMENTS, found, strict=True)}
    return xr.Dataset(columns, {"species": flow.sizes, "x": places, "time": time})
