"""What is known of a run's initial states before any is drawn. The drawing is in `initial_states`."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar

from solitongas import theory
from solitongas.errors import InputError
from solitongas.model import Model
from solitongas.sources.offers import Offer
from solitongas.theory.polarised import WEAKEST_WALL, beside_spin_wall
from solitongas.theory.predictions import equilibrium_of, rounded_up
from solitongas.theory.reach import fastest_mode

_REACH_IN_SPREADS, _REACH_IN_SPEEDS = 4.5, 1.2
_LARGEST_SIGNAL = 2000
# One row of independent spins in 1e8 has a larger particle than so many √L, or than is rarer by so many e.
_LARGEST_IN_ROOTS, _LARGEST_IN_DECAYS = 6, 19

_steps = lru_cache(maxsize=2)(theory.domain_wall)
_limits = lru_cache(maxsize=2)(theory.spin_wall)


@dataclass(frozen=True)
class Start:
    """The initial states of a user's function, of which nothing is known."""

    name: str
    filling_right: float | None = None
    polarisation: float | None = None
    #: The largest |x| of the config's `profile_edges`, which the bulk should hold.
    watched: float = 0.0

    offers: ClassVar[Offer] = Offer.RELAXATION | Offer.POINT_CHARGES
    #: Whether the particles may come in any order and be of any size, which takes more room in files.
    has_any_form: ClassVar[bool] = True
    #: The config key without which it cannot be run.
    key: ClassVar[str | None] = None

    @property
    def is_users(self) -> bool:
        return type(self) is Start

    @property
    def is_thermal(self) -> bool:
        return type(self) is Equilibrium

    def largest_size(self, model: Model, length: float) -> int:
        """The size that `s_max` must reach for its states, if they do not keep to it by themselves."""
        return 1

    def require_sound(self, model: Model, length: float) -> None:
        """Refuse values that such a state cannot have."""

    def signal_model(self, model: Model, length: float) -> Model:
        """The thermal gas whose signals are as fast as the state's. Of two, that is the denser one."""
        return replace(model, filling=max(model.filling, self.filling_right or 0))

    def density(self, model: Model, length: float) -> float:
        """The expected number of particles per length."""
        fillings = (model.filling, self.filling_right or model.filling)
        return sum(float(replace(model, filling=each).densities.sum()) for each in fillings) / 2

    def reach(self, model: Model, length: float, t_max: float) -> float | None:
        """How far from x = 0 the mean profile is of interest by `t_max`, or None if anywhere."""
        return max(self.watched, self._changed(model, length, t_max)) or None

    def _changed(self, model: Model, length: float, t_max: float) -> float:
        """How far from x = 0 it can have changed, or 0 if that is not known."""
        return 0.0

    def predicted_steps(self, model: Model) -> theory.DomainWall | None:
        """The hydrodynamic solution, if there is one."""
        return None

    def predicted_wall(self, model: Model) -> theory.SpinWall | None:
        """The limits of the spin that crosses x = 0, if they are known."""
        return None


class _Thermal(Start):
    has_any_form = False

    def require_sound(self, model: Model, length: float) -> None:
        if self.polarisation is not None:
            raise InputError(
                f"polarisation {self.polarisation:.12g} has no meaning with initial_state {self.name}: use "
                "initial_state: spin_wall, or leave it out"
            )


class Equilibrium(_Thermal):
    """One thermal gas."""

    offers = Offer.EQUILIBRIUM | Offer.POINT_CHARGES

    def require_sound(self, model: Model, length: float) -> None:
        if self.filling_right is not None:
            raise InputError(
                f"filling_right {self.filling_right:.12g} has no meaning in equilibrium: "
                "use initial_state: domain_wall, or leave it out"
            )
        super().require_sound(model, length)


class IndependentSpins(Equilibrium):
    """Each spin is up with the probability `filling`. Its `Model` tells theory so."""

    has_any_form = True

    def require_sound(self, model: Model, length: float) -> None:
        super().require_sound(model, length)
        model._require_papers("independent spins", densities=True)
        _require_whole(length)

    def largest_size(self, model: Model, length: float) -> int:
        rarity = math.log((1 - model.filling) / model.filling)
        rare = (_LARGEST_IN_DECAYS + math.log(length)) / (rarity or 1e-100)
        return rounded_up(min(_LARGEST_IN_ROOTS * math.sqrt(length), rare))


def _require_whole(length: float) -> None:
    if not length.is_integer():
        raise InputError(f"length counts the spins of this state, so it must be whole, got {length:g}")


class DomainWall(_Thermal):
    """Two thermal gases side by side."""

    key = "filling_right"

    def require_sound(self, model: Model, length: float) -> None:
        if self.filling_right is None:
            raise InputError("initial_state domain_wall needs filling_right, the filling at x > 0")
        model._require_papers("a domain wall", densities=True)
        super().require_sound(model, length)

    def _changed(self, model: Model, length: float, t_max: float) -> float:
        return _REACH_IN_SPEEDS * fastest_mode(self.signal_model(model, length))[0] * t_max

    def predicted_steps(self, model: Model) -> theory.DomainWall | None:
        return None if model.rapidities == "maxwell" or model.flip_rate else _steps(model, self.filling_right)


class SpinWall(Start):
    """Random spins with opposite magnetisations side by side."""

    offers = Offer.RELAXATION
    key = "polarisation"

    def require_sound(self, model: Model, length: float) -> None:
        if self.polarisation is None:
            raise InputError("initial_state spin_wall needs polarisation, a number from 0 to 1")
        model._require_papers("a spin wall", densities=True, rapidities=True)
        if model.filling != 0.5 or self.filling_right is not None:
            raise InputError(
                "polarisation sets both sides of a spin wall: leave out filling and filling_right"
            )
        _require_whole(length)
        wall = math.ceil(min(length, self.polarisation * length / 2 + 3 * math.sqrt(length)))
        if isinstance(model.velocities, tuple) and model.s_max < wall:
            raise InputError(
                f"velocities must reach the size of the wall's particle: s_max must be at least {wall}"
            )

    def signal_model(self, model: Model, length: float) -> Model:
        # Apart from the wall, random spins seldom hold a particle much above √L.
        largest = min(_LARGEST_SIGNAL, math.ceil(2 * math.sqrt(length)))
        return beside_spin_wall(model, self.polarisation, largest)

    def density(self, model: Model, length: float) -> float:
        return float(self.signal_model(model, length).densities.sum())

    def _changed(self, model: Model, length: float, t_max: float) -> float:
        signals = self.signal_model(model, length)
        if not model.has_chain_exponents:
            return _REACH_IN_SPEEDS * fastest_mode(signals)[0] * t_max
        diffusive = math.sqrt(equilibrium_of(signals).largest_rate * t_max)
        return _REACH_IN_SPREADS * min(diffusive, float(t_max ** (2 / 3)))

    def predicted_wall(self, model: Model) -> theory.SpinWall | None:
        is_known = model.right_movers == 0.5 and not 0 < (self.polarisation or 0) < WEAKEST_WALL
        return _limits(model, self.polarisation) if is_known and not model.flip_rate else None


#: By the value of the config key `initial_state`.
STARTS: dict[str, type[Start]] = {
    "equilibrium": Equilibrium,
    "independent_spins": IndependentSpins,
    "domain_wall": DomainWall,
    "spin_wall": SpinWall,
}
EQUILIBRIUM = Equilibrium("equilibrium")


def start_of(
    name: str,
    filling_right: float | None,
    polarisation: float | None,
    has_plugins: bool,
    watched: float = 0.0,
) -> Start:
    """The start that these config keys describe. Without its own key, one of our names may be a plug-in's."""
    ours = STARTS.get(name, Start)(name.removeprefix("plugin."), filling_right, polarisation, watched)
    is_users = has_plugins and ours.key and getattr(ours, ours.key) is None
    return Start(name, filling_right, polarisation, watched) if is_users else ours
