"""The measurements behind the claims on C(x,t), of point charges and of the spin field."""

import math
from collections.abc import Iterator

import numpy as np

from solitongas.arrays import Floats
from solitongas.claims import windows
from solitongas.claims.rule import Comparison
from solitongas.claims.windows import RELATIVE_TOLERANCE, TooLittleData
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate
from solitongas.observables.charge.structure_profiles import Profile, profiles
from solitongas.observables.jackknife import ratio
from solitongas.observables.spin.correlation import TAILS, spin_profiles, tail_ratio

#: The observables whose data these measurements read.
OBSERVABLES = {"StructureFactor", "SpinCorrelation"}

# Curves that differ by a tenth, in the root mean square.
_MISFIT_TOLERANCE = 0.1**2
_TAIL_WIDTHS, _TAIL_TOLERANCE = 3, 0.01


def profile_at(gas: Aggregate, back: float, taken: list[Profile]) -> Profile:
    """The last usable profile, or the one that is nearest to a step `back` from it."""
    usable = [profile for profile in taken[1:] if profile.time <= windows.last_time(gas, "structure")]
    usable_then = [profile for profile in usable if profile.time * math.sqrt(back) <= usable[-1].time]
    if not usable_then or usable[-1].time < windows.SHORTEST_RUN:
        raise TooLittleData(
            f"C(x,t) was not taken at a time from {windows.SHORTEST_RUN:g} on that the box and s_max allow"
        )
    return min(usable_then, key=lambda profile: abs(math.log(profile.time * back / usable[-1].time)))


def misfit(profile: Profile, curve: Floats, name: str, differs: bool) -> Comparison:
    distance, size = ((profile.correlation - curve) ** 2).sum(axis=1), (profile.correlation**2).sum(axis=1)
    measured = ratio(jackknife.without_bias(distance), jackknife.without_bias(size))
    window = f"t = {profile.time:.7g}, |x| ≤ {profile.x[-1]:.7g}"
    return Comparison(f"Σ(C − {name})²/ΣC²", measured, 0, _MISFIT_TOLERANCE, window, differs=differs)


def gaussian_convolution(gas: Aggregate, back: float) -> Iterator[Comparison]:
    profile = profile_at(gas, back, gas.derived(profiles))
    yield misfit(profile, profile.convolution, "convolution", differs=False)


def tails(profile: Profile, name: str) -> Comparison:
    """The squared misfit hardly feels the tails, where f_KPZ is small."""
    if profile.x[-1] <= TAILS[0] * profile.kpz_width[0]:
        raise TooLittleData("the window is too short for the tails of C(x,t)")
    window = f"t = {profile.time:.7g}, |x|/λ = {TAILS[0]:g}–{TAILS[1]:g}"
    quantity = f"weight of the tails over that of {name}"
    return Comparison(quantity, tail_ratio(profile), 1, RELATIVE_TOLERANCE, window, differs=True)


def not_kpz(gas: Aggregate, back: float) -> Iterator[Comparison]:
    yield tails(profile_at(gas, back, gas.derived(profiles)), "f_KPZ")


def negative_tails(gas: Aggregate, back: float) -> Iterator[Comparison]:
    """Further out than `tails`, where f_KPZ is all but 0."""
    profile = profile_at(gas, back, gas.derived(profiles))
    start = _TAIL_WIDTHS * profile.time ** (2 / 3)
    in_tail = np.abs(profile.x) > start
    if not in_tail.any():
        raise TooLittleData("the window is too short for the tails of C(x,t)")
    residual = (profile.correlation - profile.kpz_fit)[:, in_tail].mean(axis=1)
    measured = ratio(residual, profile.kpz_fit.max(axis=1))
    window = f"t = {profile.time:.7g}, |x| = {start:.0f}–{profile.x[-1]:.7g}"
    yield Comparison("mean of (C − best f_KPZ)/peak", measured, 0, _TAIL_TOLERANCE, window, differs=True)


def gaussian_correlation(gas: Aggregate, back: float) -> Iterator[Comparison]:
    profile = profile_at(gas, back, gas.derived(spin_profiles))
    yield misfit(profile, profile.convolution, "χ Gaussian", differs=False)


def spins_not_kpz(gas: Aggregate, back: float) -> Iterator[Comparison]:
    profile = profile_at(gas, back, gas.derived(spin_profiles))
    yield misfit(profile, profile.kpz_fit, "best χ f_KPZ", differs=True)


def other_tails(gas: Aggregate, back: float) -> Iterator[Comparison]:
    yield tails(profile_at(gas, back, gas.derived(spin_profiles)), "χ f_KPZ")
