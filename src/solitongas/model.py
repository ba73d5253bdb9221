"""The parameters of a soliton gas, and the densities and bare speeds that follow from them."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from solitongas.arrays import Floats, read_only, unmasked
from solitongas.errors import InputError, brief

#: Of a sample that is placed, and of an infinite gas.
MAX_SPECIES, MAX_COUNTED_SPECIES = 20_000, 1_000_000
CHAIN_NEEDS_HALF_FILLING = (
    "velocities chain holds only at half filling and without a wall. To take those speeds all the same, "
    "list the bare_speeds of a half-filled Model"
)
#: Within these, the rate of flips times a time is a finite number for any size.
MAX_FLIP_RATE, MAX_FLIP_EXPONENT = 1e12, 20
_ROUNDING = 1e-12
_NOUNS = {
    "velocities": ("speed", "a flat list of speeds"),
    "densities": ("density", "a flat list of numbers"),
    "rapidities": ("", "'maxwell' or a flat list of numbers"),
}


class _Default(int):
    """An s_max that nobody has chosen. `dataclasses.replace` keeps it so."""


DEFAULT_S_MAX = _Default(2000)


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


def _numbers(name: str, values: Any, low: float, one_each_of: int | None = None) -> tuple[float, ...]:
    """A flat list of finite numbers from `low` on, which may have to hold one for each species."""
    given, noun = np.array(unmasked(values), dtype=object), _NOUNS[name]
    if given.ndim != 1:
        raise InputError(f"{name} must be {noun[1]}, got {brief(given.tolist())}")
    if one_each_of not in (None, len(given)):
        raise InputError(
            f"{name} must list one {noun[0]} for each of the {one_each_of} species (s_max), got {len(given)}"
        )
    return tuple(require_number(f"{name}[{index}]", value, low) for index, value in enumerate(given))


def _charge(densities: Sequence[float]) -> float:
    return math.fsum(size * density for size, density in enumerate(densities, 1))


def _require_room(densities: Sequence[float]) -> None:
    """From a charge of ½ on, the largest species would have no free space to pass the others in."""
    most = 1 / (2 * len(densities) - 1)
    if not any(densities):
        raise InputError("densities must hold a value above 0, got only 0")
    if not any(densities[:-1]) and densities[-1] >= most:
        raise InputError(f"densities must be below {most:g} for this species alone, got {densities[-1]:g}")
    if any(densities[:-1]) and _charge(densities) >= 0.5:
        raise InputError(
            f"densities must have a charge Σ s ρ_s below 0.5, got {_charge(densities):g}: only the species "
            "s_max alone may be denser"
        )


@dataclass(frozen=True, init=False, repr=False)
class Model:
    r"""The parameters of a gas of particles with the sizes s = 1 … s_max, which are called species.

    Two particles that pass each other both jump forward by their scattering length

    .. math:: a_{ss'} = 2\min(s, s') - \delta_{ss'} .

    Parameters
    ----------
    delta : float, default 1.0
        The anisotropy Δ ≥ 1, which sets the `bare_speeds`.
    s_max : int, default 2000
        The largest species: at most 20,000 for `sample`, and 1,000,000 for an `InfiniteGas`. One that
        you give defines your gas. The default stands for a gas without a largest species, so a number that
        it would change is worked out with more species, or refused.
    filling : float, default 0.5
        The charge per length for s_max → ∞, above 0 and at most ½. A particle's charge is its size.
    velocities : array_like or "chain", optional
        One bare speed for each species, or at half filling the chain's law in Δ, in place of the paper's.
    right_movers : float, default 0.5
        The share of particles that move right.
    densities : array_like, optional
        The ρ_s of each species, in place of `filling`, which then reads as their charge Σ s ρ_s. That must be
        below ½. The species s_max alone may have any ρ below 1/(2s − 1), but from ½ on it has no spins.
    rapidities : array_like or "maxwell", optional
        The law of the rapidity λ, which makes a particle's bare velocity λ v_s: a Gaussian of unit variance,
        or values that are drawn with equal odds. By default λ is ±1, as `right_movers` says.
    flip_rate : float, default 0
        How often a particle of size 1 reverses its rapidity at random, per time. It breaks integrability.
    flip_exponent : float, default 0
        The α in the rate γ_s = flip_rate · s^α of the other sizes.

    Examples
    --------
    >>> model = sg.Model(delta=1, s_max=3)
    >>> model.bare_speeds
    array([1.    , 0.25  , 0.1111])
    >>> model.densities
    array([0.1667, 0.0417, 0.0167])
    >>> sg.Model(s_max=1, densities=[0.7], rapidities="maxwell").has_spins
    False
    """

    delta: float = 1.0
    s_max: int = DEFAULT_S_MAX
    filling: float = 0.5
    velocities: tuple[float, ...] | Literal["chain"] | None = None
    right_movers: float = 0.5
    # Under the name `densities`, `dataclasses.replace` would take those of a filling for given ones.
    own_densities: tuple[float, ...] | None = None
    rapidities: tuple[float, ...] | Literal["maxwell"] | None = None
    flip_rate: float = 0.0
    flip_exponent: float = 0.0
    # A stored run may have the chain's speeds at any filling, and must still open.
    is_stored: bool = field(default=False, compare=False)
    # For theory: it starts from independent spins, whose particles are spread more evenly than Poisson's.
    is_of_cells: bool = False

    def __init__(
        self,
        delta: float = 1.0,
        s_max: int = DEFAULT_S_MAX,
        filling: float = 0.5,
        velocities: Sequence[float] | Floats | Literal["chain"] | None = None,
        right_movers: float = 0.5,
        densities: Sequence[float] | Floats | None = None,
        rapidities: Sequence[float] | Floats | Literal["maxwell"] | None = None,
        flip_rate: float = 0.0,
        flip_exponent: float = 0.0,
        *,
        own_densities: tuple[float, ...] | None = None,
        is_stored: bool = False,
        is_of_cells: bool = False,
    ) -> None:
        delta = require_number("delta", delta, 1)
        if not isinstance(s_max, _Default):
            s_max = require_whole("s_max", s_max, 1, MAX_COUNTED_SPECIES)
        if densities is None and own_densities is None:
            if (filling := require_number("filling", filling, 0, 0.5)) == 0:
                raise InputError("filling must be above 0, got 0")
        elif require_number("filling", filling) not in (0.5, _charge(own_densities or [0.5])):
            raise InputError(f"densities take the place of filling, which is {filling:g}: leave one out")
        else:
            own_densities = _numbers("densities", own_densities if densities is None else densities, 0, s_max)
            _require_room(own_densities)
            filling = _charge(own_densities)
        right_movers = require_number("right_movers", right_movers, 0, 1)
        if velocities is not None and not (isinstance(velocities, str) and velocities == "chain"):
            velocities = _numbers("velocities", velocities, 0, s_max)
        if rapidities is not None and not (isinstance(rapidities, str) and rapidities == "maxwell"):
            rapidities = _numbers("rapidities", rapidities, -math.inf)
            if not any(rapidities):
                raise InputError(f"rapidities must hold a value other than 0, got {brief(list(rapidities))}")
        if rapidities is not None and right_movers != 0.5:
            raise InputError(
                f"rapidities take the place of right_movers, which is {right_movers:g}: leave one out"
            )
        flip_rate = require_number("flip_rate", flip_rate, 0, MAX_FLIP_RATE)
        flip_exponent = require_number("flip_exponent", flip_exponent, -MAX_FLIP_EXPONENT, MAX_FLIP_EXPONENT)
        gas = delta, s_max, filling, velocities, right_movers, own_densities, rapidities
        checked = *gas, flip_rate, flip_exponent, is_stored, is_of_cells
        vars(self).update(zip((each.name for each in fields(self)), checked, strict=True))
        if self.velocities == "chain" and not self.is_half_filled and not is_stored:
            raise InputError(CHAIN_NEEDS_HALF_FILLING)

    def __repr__(self) -> str:
        shown = {each.name.removeprefix("own_"): getattr(self, each.name) for each in fields(self)}
        hidden = [
            "is_stored",
            "filling" if self.own_densities else "densities",
            *(() if self.rapidities else ["rapidities"]),
            *(() if self.flip_rate else ["flip_rate", "flip_exponent"]),
            *(() if self.is_of_cells else ["is_of_cells"]),
        ]
        return f"Model({', '.join(f'{name}={shown[name]!r}' for name in shown if name not in hidden)})"

    def __getstate__(self) -> dict[str, object]:
        """What a copy or a pickle holds: none of the cached arrays, which would come back writable."""
        cached = ("sizes", "bare_speeds", "densities")
        return {name: value for name, value in vars(self).items() if name not in cached}

    @property
    def _is_endless(self) -> bool:
        """Whether its species stop at s_max only by default."""
        is_listed = self.own_densities is not None or isinstance(self.velocities, tuple)
        return isinstance(self.s_max, _Default) and not is_listed

    @property
    def is_half_filled(self) -> bool:
        """Whether it has the densities of the paper's gas."""
        return self.filling == 0.5 and self.own_densities is None

    @property
    def is_own_gas(self) -> bool:
        """Whether it was given `densities` or `rapidities`."""
        return self.own_densities is not None or self.rapidities is not None

    @property
    def is_papers_gas(self) -> bool:
        """Whether this is the paper's gas, with half filling, its law of speeds, no net current or flips."""
        return self.has_chain_exponents and self.velocities is None and not self.is_of_cells

    @property
    def has_chain_exponents(self) -> bool:
        """Whether this is the paper's gas, or that gas with the chain's speeds."""
        has_law = self.velocities in (None, "chain") and not self.is_own_gas
        return has_law and self.filling == 0.5 and self.right_movers == 0.5 and not self.flip_rate

    @property
    def is_symmetric(self) -> bool:
        """Whether the gas is its own mirror image, as it must be to stay stationary between walls."""
        listed = np.sort(self.rapidities if isinstance(self.rapidities, tuple) else [0.0])
        lopsidedness = np.abs(listed + listed[::-1]).max()
        return self.right_movers == 0.5 and bool(lopsidedness <= _ROUNDING * np.abs(listed).max())

    @property
    def has_spins(self) -> bool:
        """Whether its particles stand for a field of spins, which needs a charge of at most ½."""
        return self.filling < 0.5 or self.is_half_filled

    def _require_spins(self) -> None:
        if not self.has_spins:
            raise InputError(
                f"densities with the charge {self.filling:g} have no spins, which need less than 0.5"
            )

    def _require_papers(self, purpose: str, densities: bool = False, rapidities: bool = False) -> None:
        """Refuse given densities, or given rapidities, for something that cannot take them."""
        if densities and self.own_densities is not None:
            raise InputError(f"densities cannot be given for {purpose}, which needs a filling")
        if rapidities and self.rapidities is not None:
            raise InputError(f"rapidities cannot be given for {purpose}, which needs the paper's ±1")

    def _require_integrable(self, purpose: str, way_out: str = "leave it out") -> None:
        if self.flip_rate:
            raise InputError(f"flip_rate must be 0 for {purpose}, got {self.flip_rate:g}: {way_out}")

    @property
    def _integrable(self) -> "Model":
        """The same gas without flips."""
        return replace(self, flip_rate=0, flip_exponent=0) if self.flip_rate else self

    def _flip_rates(self, s: Floats) -> Floats:
        """For any sizes, also beyond s_max."""
        return self.flip_rate * s**self.flip_exponent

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

        Unless they were given, it is, with w = filling/(1 − filling),

        .. math:: \rho_s = \frac{w^s (1-w)^3 (1 + w^{s+1})}{(1+w)(1-w^s)(1-w^{s+1})(1-w^{s+2})} ,

        which becomes 1/[s(s + 1)(s + 2)] at half filling.
        """
        s = self.sizes
        if self.own_densities is not None:
            return read_only(np.array(self.own_densities))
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
