"""The gas on the whole line, whose particles are counted and not placed. docs/infinite-gas.md explains it."""

from collections.abc import Callable

import numpy as np

from solitongas.arrays import Floats
from solitongas.dynamics.checks import LARGEST_COORDINATE
from solitongas.dynamics.state import State
from solitongas.errors import InputError
from solitongas.sources.base import Cost, Source, evenly_spaced
from solitongas.sources.offers import Offer
from solitongas.sources.realisation import FieldRealisation, Realisation, Schedule
from solitongas.theory.predictions import KPZ_SPREAD, equilibrium_of, s_max_for

# It keeps the most cuts that a run may have within the largest coordinate.
_WIDEST_SPACING = 1e9
# The shares that a small s_max may add to the variance before it gets a warning, and with the one advised.
_TOLERATED_EXCESS, _ADVISED_EXCESS = 0.02, 0.001


class Infinite(Source):
    """A thermal gas without ends, so that all of it is bulk."""

    name, description = "infinite", "on the whole line"
    own_offers = Offer.MAGNETISATION | Offer.WHOLE_LINE

    def realisation(self, setup: Schedule, index: int, load_state: Callable[[int], State]) -> Realisation:
        from solitongas.dynamics.infinite.gas import InfiniteGas  # planning a run needs no numba

        return FieldRealisation(setup, index, InfiniteGas(self.model, self.seed, index).magnetisation)

    def require_sound(self) -> None:
        if Offer.EQUILIBRIUM not in self.offers:
            raise InputError(
                "boundary infinite is a gas in equilibrium, and cannot start from initial_state "
                f"{self.start.name}: use boundary: open"
            )
        super().require_sound()

    def require_room(self) -> None:
        if (travel := self.model.bare_speeds.max() * self.t_max) > LARGEST_COORDINATE:
            raise InputError(
                f"a particle would travel {travel:g} by t_max, and the most is {LARGEST_COORDINATE:g}"
            )

    def warnings(self) -> list[str]:
        model, t_max = self.model, self.t_max
        if isinstance(model.velocities, tuple) or model.s_max >= s_max_for(model, t_max, _TOLERATED_EXCESS):
            return []
        return [
            f"s_max {model.s_max} is too small for t = {t_max:g} at delta {model.delta:g}: the cut-off will "
            f"show in the results. s_max {s_max_for(model, t_max, _ADVISED_EXCESS)} would do."
        ]

    @property
    def work(self) -> float:
        return 4 * (self.model.s_max + 100 * self.cut_count)

    def cost(self, times: Floats) -> Cost:
        """Each time takes a look at every level, and finding the origin a few more."""
        s_max, later = self.model.s_max, times[1:].tolist()
        a_cut = sum(1e-5 + 3.5e-6 * min(self.spacing(time) ** (1 / 3), s_max) for time in later)
        seconds = 1e-3 + (len(later) + 3) * (1e-4 + 1e-6 * s_max) + self.cut_count * a_cut
        return Cost(seconds, 500 * s_max, "s_max")

    def spacing(self, time: float) -> float:
        """A distance at which the transfers across two points are nearly uncorrelated."""
        gas = equilibrium_of(self.model)
        spread = (
            gas.wander(np.array(time)) / KPZ_SPREAD if gas.is_screened(time) else self.fastest_speed * time
        )
        return min(float(spread), _WIDEST_SPACING)

    def cuts(self, count: int, time: float) -> Floats:
        return evenly_spaced(count, count * self.spacing(time))
