"""The parameters of a soliton gas, and the densities and bare speeds that follow from them."""

import inspect
import math
import sys
import traceback
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Literal

import numpy as np

from solitongas.arrays import Floats, read_only, unmasked
from solitongas.errors import InputError, brief

#: Of a sample that is placed, and of an infinite gas.
MAX_SPECIES, MAX_COUNTED_SPECIES = 20_000, 1_000_000
CHAIN_AWAY_FROM_HALF_FILLING = (
    "The chain's speeds hold at half filling, and this gas has another: it may differ from the chain."
)


def require_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a finite float within [low, high], or raise an error that names it."""
    if getattr(value, "shape", None) == ():  # a label taken from a result is an array without axes
        value = np.asarray(unmasked(value)).item()
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError(f"{name} is too large: it has over {sys.float_info.max_10_exp} digits")
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, got {brief(value)}")
    if float(value) < low:
        raise InputError(f"{name} must be at least {low:g}, got {value}")
    if float(value) > high:
        raise InputError(f"{name} must be at most {high:g}, got {value}")
    return float(value)


def require_whole(name: str, value: object, low: float = 0, high: float = math.inf) -> int:
    """Like `require_number`, for a whole number."""
    number = require_number(name, value, low, high)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, got {value}")
    return int(value) if isinstance(value, Integral) else int(number)  # a float would round a large seed


def _is_made_by_user() -> bool:
    """The package derives many models from one, and a run gives its own warning, once."""
    callers = (
        str(frame.f_globals.get("__name__")) for frame, _ in traceback.walk_stack(inspect.currentframe())
    )
    return not next((name for name in callers if name not in (__name__, "dataclasses")), "").startswith(
        "solitongas."
    )


@dataclass(frozen=True)
class Model:
    r"""The parameters of a gas of particles with the sizes s = 1 … s_max, which are called species.

    Two particles that pass each other both jump forward by their scattering length

    .. math:: a_{ss'} = 2\min(s, s') - \delta_{ss'} .

    Parameters
    ----------
    delta : float, default 1.0
        The anisotropy Δ ≥ 1, which sets the `bare_speeds`.
    s_max : int, default 2000
        The largest species: at most 20,000 for `sample`, and 1,000,000 for an `InfiniteGas`.
    filling : float, default 0.5
        The charge per length for s_max → ∞, above 0 and at most ½. A particle's charge is its size.
    velocities : array_like or "chain", optional
        One bare speed for each species, or the chain's law in Δ, in place of the paper's.
    right_movers : float, default 0.5
        The share of particles that move right.

    Examples
    --------
    >>> model = sg.Model(delta=1, s_max=3)
    >>> model.bare_speeds
    array([1.    , 0.25  , 0.1111])
    >>> model.densities
    array([0.1667, 0.0417, 0.0167])
    """

    delta: float = 1.0
    s_max: int = 2000
    filling: float = 0.5
    velocities: Sequence[float] | Floats | Literal["chain"] | None = None
    right_movers: float = 0.5

    def __post_init__(self) -> None:
        checked: dict[str, object] = {
            "delta": require_number("delta", self.delta, 1),
            "s_max": require_whole("s_max", self.s_max, 1, MAX_COUNTED_SPECIES),
            "filling": require_number("filling", self.filling, 0, 0.5),
            "right_movers": require_number("right_movers", self.right_movers, 0, 1),
        }
        if checked["filling"] == 0:
            raise InputError("filling must be above 0, got 0")
        if isinstance(self.velocities, str) and self.velocities == "chain":
            if self.filling != 0.5 and _is_made_by_user():
                warnings.warn(CHAIN_AWAY_FROM_HALF_FILLING, stacklevel=3)
        elif self.velocities is not None:
            speeds = np.array(unmasked(self.velocities), dtype=object)
            if speeds.ndim != 1:
                raise InputError(f"velocities must be a flat list of speeds, got {brief(speeds.tolist())}")
            if len(speeds) != self.s_max:
                raise InputError(
                    f"velocities must list one speed for each of the {self.s_max} species (s_max), "
                    f"got {len(speeds)}"
                )
            checked["velocities"] = tuple(
                require_number(f"velocities[{index}]", speed, 0) for index, speed in enumerate(speeds)
            )
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __getstate__(self) -> dict[str, object]:
        """What a copy or a pickle holds: none of the cached arrays, which would come back writable."""
        cached = ("sizes", "bare_speeds", "densities")
        return {name: value for name, value in vars(self).items() if name not in cached}

    @property
    def is_papers_gas(self) -> bool:
        """Whether this is the paper's gas, with half filling, its law of speeds and no net current."""
        return self.filling == 0.5 and self.velocities is None and self.right_movers == 0.5

    @property
    def has_chain_exponents(self) -> bool:
        """Whether this is the paper's gas, or that gas with the chain's speeds."""
        return self.filling == 0.5 and self.velocities in (None, "chain") and self.right_movers == 0.5

    @cached_property
    def sizes(self) -> Floats:
        """The array 1 … s_max. Every array over species has the index s − 1."""
        return read_only(np.arange(1.0, self.s_max + 1))

    @cached_property
    def bare_speeds(self) -> Floats:
        r"""The speed of each species when it is alone. Unless `velocities` are given, it is

        .. math:: v_s = e^{-(s-1)\eta} / s^2, \qquad \cosh\eta = \Delta .

        With ``velocities="chain"`` it is

        .. math:: v_s = \frac{\sinh\eta}{\pi (s+1)}
            \left[ \frac{s+2}{\sinh s\eta} - \frac{s}{\sinh (s+2)\eta} \right] .
        """
        if isinstance(self.velocities, tuple):
            return read_only(np.array(self.velocities, dtype=float))
        return read_only(self._law_of_speeds(self.sizes))

    def _law_of_speeds(self, s: Floats) -> Floats:
        """For any sizes, also beyond s_max."""
        eta = math.acosh(self.delta)
        with np.errstate(under="ignore"):
            if self.velocities is None:
                speeds = np.exp(-(s - 1) * eta) / s**2
            elif eta == 0:
                speeds = 4 / (math.pi * s * (s + 2))
            else:
                # sinh η / sinh kη, in a form that neither overflows nor loses its digits as η nears 0.
                low, high = (
                    np.exp(-(k - 1) * eta) * math.expm1(-2 * eta) / np.expm1(-2 * k * eta) for k in (s, s + 2)
                )
                speeds = ((s + 2) * low - s * high) / (math.pi * (s + 1))
        # Products of such speeds would be subnormal numbers, which are slow and move nothing.
        speeds[speeds < 1e-150] = 0.0
        return speeds

    @cached_property
    def densities(self) -> Floats:
        r"""The number of particles of each species per length, in both directions together.

        With w = filling/(1 − filling), it is

        .. math:: \rho_s = \frac{w^s (1-w)^3 (1 + w^{s+1})}{(1+w)(1-w^s)(1-w^{s+1})(1-w^{s+2})} ,

        which becomes 1/[s(s + 1)(s + 2)] at half filling.
        """
        s = self.sizes
        if self.filling == 0.5:
            return read_only(1 / (s * (s + 1) * (s + 2)))
        log_z = math.log(self.filling / (1 - self.filling))
        with np.errstate(under="ignore"):
            # (1 − z)/(1 − z^k) through expm1 stays accurate as the filling nears ½.
            ratios = [math.expm1(log_z) / np.expm1((s + k) * log_z) for k in range(3)]
            weight = np.exp(s * log_z) * (1 + np.exp((s + 1) * log_z)) / (1 + math.exp(log_z))
            densities = weight * ratios[0] * ratios[1] * ratios[2]
        densities[densities < 1e-150] = 0.0
        return read_only(densities)
