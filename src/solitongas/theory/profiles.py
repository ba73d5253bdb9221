"""A user's function of x that describes the gas there: its checks, and a mesh that follows it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from solitongas.arrays import Array, Floats, Integers, unmasked
from solitongas.errors import InputError, brief
from solitongas.model import Model

Profile = Callable[[Floats], Mapping[str, Any]]

_NAMES = ("densities", "temperature", "drift", "up")
_FEWEST_NODES, _USUAL_ENTRIES, _MOST_ENTRIES = 1 << 11, 1 << 20, 3e7
# A profile has settled where all its further changes add up to less than this share of its scale.
_SETTLED, _FARTHEST = 1e-3, 1e8


class LocalGas(NamedTuple):
    """What a profile gives at the ascending points `x`."""

    x: Floats
    #: By species and point. Independent spins have one row, with the probability to be up.
    densities: Floats
    #: The square root of the temperature.
    spread: Floats
    drift: Floats
    is_spins: bool

    @property
    def charge(self) -> Floats:
        return np.arange(1, len(self.densities) + 1) @ self.densities

    @property
    def variation(self) -> Floats:
        """The changes up to each point added up, as shares of the highest density or rapidity."""
        steps = np.abs(np.diff(self.densities)).sum(axis=0) / (self.densities.sum(axis=0).max() or 1)
        fastest = (self.spread + np.abs(self.drift)).max() or 1
        return running_sum(steps + (np.abs(np.diff(self.spread)) + np.abs(np.diff(self.drift))) / fastest)


def running_sum(steps: Floats) -> Floats:
    """Along the last axis, starting from 0."""
    return np.concatenate([np.zeros((*steps.shape[:-1], 1)), steps.cumsum(axis=-1)], axis=-1)


def integral(values: Floats, x: Floats) -> Floats:
    """From the first point up to each."""
    return running_sum((values[..., 1:] + values[..., :-1]) / 2 * np.diff(x))


def _require(is_sound: Array, x: Floats, values: Floats, rule: str) -> None:
    if not is_sound.all():
        place = min(np.flatnonzero(~is_sound), key=lambda k: abs(x[k]))
        raise InputError(f"the profile's {rule}, got {values[place]:.6g} at x = {x[place]:.6g}")


def _over(x: Floats, name: str, value: Any, low: float = -np.inf, high: float = np.inf) -> Floats:
    """One entry of a profile, as an array over x."""
    try:
        values = np.asarray(unmasked(value)).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"the profile's {name} must be real numbers, got {brief(value)}") from None
    if values.shape not in ((), x.shape):
        raise InputError(
            f"the profile's {name} must be a number or have the shape {x.shape} of x, got {values.shape}"
        )
    values = np.broadcast_to(values, x.shape)
    _require(np.isfinite(values), x, values, f"{name} must be finite")
    _require(values >= low, x, values, f"{name} must be at least {low:g}")
    _require(values <= high, x, values, f"{name} must be at most {high:g}")
    return values


def local_gas(profile: Profile, x: Floats) -> LocalGas:
    """The checked values of a profile."""
    with np.errstate(all="ignore"):  # Far tails overflow harmlessly, and NaN is refused below.
        given = profile(x.copy())
    if not isinstance(given, Mapping):
        raise InputError(f"a profile must return a dict with densities or up, got {type(given).__name__}")
    for name in (name for name in given if name not in _NAMES):
        raise InputError(f"the profile has the unknown name {brief(name)}: use {', '.join(_NAMES)}")
    if set(given) == {"up"}:
        return LocalGas(x, _over(x, "up", given["up"], 0, 1)[None], np.ones_like(x), np.zeros_like(x), True)
    if "up" in given or "densities" not in given:
        raise InputError(f"a profile must give densities, or else up alone, got {brief(list(given))}")
    listed = given["densities"]
    if not (isinstance(listed, list | tuple) or np.ndim(listed)) or not len(listed):
        raise InputError(f"the profile's densities must be a list by species, got {brief(listed)}")
    densities = np.array([_over(x, f"densities[{k}]", each, 0) for k, each in enumerate(listed)])
    spread = np.sqrt(_over(x, "temperature", given.get("temperature", 1), 0))
    gas = LocalGas(x, densities, spread, _over(x, "drift", given.get("drift", 0)), False)
    # A mixture anywhere will meet the densest place, so its limit holds everywhere.
    if densities[:-1].any():
        _require(gas.charge < 0.5, x, gas.charge, "densities must have a charge Σ s ρ_s below 0.5")
    most = 1 / (2 * len(densities) - 1)
    _require(densities[-1] < most, x, densities[-1], f"densities must be below {most:g}")
    return gas


def first_look(profile: Profile, x: float = 0.0) -> LocalGas:
    """The gas at one point. It refuses what only several calls can show."""
    one, again, two = (local_gas(profile, np.full(count, x)) for count in (1, 1, 2))
    if len(one.densities) != len(two.densities):
        raise InputError(
            "the profile's densities must be a list by species: for one species, write [density]"
        )
    if not np.array_equal(np.vstack(one[:-1]), np.vstack(again[:-1])):
        raise InputError("the profile gives other values when it is called again: it must depend on x alone")
    return one


def require_species(gas: LocalGas, model: Model) -> None:
    if not gas.is_spins and not model._is_endless and len(gas.densities) != model.s_max:
        raise InputError(
            f"the profile's densities must list one entry for each of the {model.s_max} species (s_max), "
            f"got {len(gas.densities)}"
        )


def _nodes(low: float, high: float, rows: int) -> Floats:
    """Evenly spaced ones, and more towards x = 0, where a narrow feature of a long sample usually is."""
    count = int(max(_FEWEST_NODES, min(high - low, _USUAL_ENTRIES / rows)))
    graded = np.sinh(np.linspace(np.arcsinh(low), np.arcsinh(high), _FEWEST_NODES + 1))[1:-1]
    return np.union1d(np.linspace(low, high, count + 1), graded)


def on_mesh(profile: Profile, low: float, high: float, tolerance: float, finest: float) -> LocalGas:
    """The gas at nodes between which its `variation` is within `tolerance`, or that are `finest` apart."""
    rows = len(first_look(profile, (low + high) / 2).densities)
    x = _nodes(low, high, rows)
    while True:
        gas, widths = local_gas(profile, x), np.diff(x)
        parts = np.ceil(np.minimum(np.diff(gas.variation) / tolerance, widths / finest)).clip(1, 64)
        if parts.max() == 1:
            return gas
        if parts.sum() * (rows + 2) > _MOST_ENTRIES:
            raise InputError(
                f"the profile varies too much between x = {low:.6g} and {high:.6g} to be tabulated: use a "
                "smoother one, a shorter stretch or fewer species"
            )
        x = np.interp(np.arange(parts.sum() + 1), running_sum(parts), x)


def thinned(count: int, is_too_wide: Callable[[Integers, Integers], Array]) -> Integers:
    """A few of `count` nodes. The stretch between two is halved as long as it `is_too_wide`."""
    first, last, kept = np.array([0]), np.array([count - 1]), [np.array([0, count - 1])]
    while len(first):
        is_split = (last - first > 1) & is_too_wide(first, last)
        kept.append(middle := (first + last)[is_split] // 2)
        first, last = np.r_[first[is_split], middle], np.r_[middle, last[is_split]]
    return np.sort(np.concatenate(kept))


def varying_reach(profile: Profile) -> float | None:
    """The |x| beyond which a profile is flat, or None for one that never is, such as a wave or a slope."""
    with suppress(Exception):  # It need not be defined so far out.
        count = max(_FEWEST_NODES, _USUAL_ENTRIES // 16 // len(first_look(profile).densities))
        gas = local_gas(profile, np.sinh(np.linspace(-1, 1, count) * np.arcsinh(_FARTHEST)))
        variation = gas.variation
        negligible = _SETTLED * min(1, variation[-1])
        varies = (variation[1:] > negligible) & (variation[:-1] < variation[-1] - negligible)
        if (reach := float(np.abs(gas.x[1:][varies]).max(initial=0))) < _FARTHEST / 10:
            return reach
    return None
