"""The gas on the whole line, whose particles are counted and not placed. docs/infinite-gas.md explains it."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar

import numpy as np

from solitongas.arrays import Floats, Integers
from solitongas.dynamics.checks import LARGEST_COORDINATE
from solitongas.dynamics.state import State
from solitongas.errors import InputError
from solitongas.sources.base import TRANSFER_KEYS, Cost, Source, evenly_spaced
from solitongas.sources.offers import Offer
from solitongas.sources.realisation import Realisation, Schedule
from solitongas.sources.transfers import RankCounter
from solitongas.theory.equilibrium import chirality_shares
from solitongas.theory.predictions import KPZ_SPREAD, equilibrium_of
from solitongas.theory.reach import require_countable

# It keeps the most cuts that a run may have within the largest coordinate.
_WIDEST_SPACING = 1e9


class Infinite(Source):
    """A thermal gas without ends, so that all of it is bulk."""

    name, description = "infinite", "on the whole line"
    own_offers = Offer.MAGNETISATION | Offer.WHOLE_LINE
    keys = ("tagged_count", "point_charges", *TRANSFER_KEYS)
    switches: ClassVar = {"tagged_count": "tagged_species"} | dict.fromkeys(TRANSFER_KEYS, "point_charges")
    transfer_counter, distribution_times, for_larger_species = RankCounter, "all", "more tagged_species"

    @cached_property
    def offers(self) -> Offer:
        tagged = Offer.TAGGED_PARTICLES if self.wanted.tagged_species else Offer.NOTHING
        transfers = Offer.TRANSFERS if self.wanted.resolved_species else Offer.NOTHING
        return self.own_offers | self.start.offers | tagged | transfers

    @cached_property
    def followed_species(self) -> Integers:
        return np.unique(np.array(self.wanted.tagged_species, dtype=np.int64))

    @property
    def followed_weights(self) -> Floats:
        return np.isin(self.model.sizes, self.followed_species).astype(float)

    def bands(self, proposed: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """Each tagged species has particles enough to stand alone."""
        return [(size, size) for size in self.followed_species.tolist()]

    @cached_property
    def listed_species(self) -> Integers:
        return np.union1d(self.followed_species, np.arange(1, self.wanted.resolved_species + 1))

    def realisation(self, setup: Schedule, index: int, load_state: Callable[[int], State]) -> Realisation:
        from solitongas.sources.counted import CountedRealisation  # planning a run needs no numba

        return CountedRealisation(setup, index)

    def require_sound(self) -> None:
        if not self.start.is_thermal:
            raise InputError(
                "boundary infinite is a gas in equilibrium, and cannot start from initial_state "
                f"{self.start.name}: use boundary: open"
            )
        require_countable(self.model)
        super().require_sound()

    def require_room(self) -> None:
        if (travel := self.model.bare_speeds.max() * self.t_max) > LARGEST_COORDINATE:
            raise InputError(
                f"a particle would travel {travel:g} by t_max, and the most is {LARGEST_COORDINATE:g}"
            )
        for size in self.wanted.tagged_species:
            from solitongas.dynamics.infinite.tagged import typical_numbers

            try:
                for sign, share in chirality_shares(self.model).items():
                    typical_numbers(self.model, size, sign, math.ceil(share * self.wanted.tagged_count))
            except InputError as error:
                raise InputError(f"{error}. Change tagged_species, or lower tagged_count") from None

    @property
    def _tagged_levels(self) -> float:
        """The levels that the tagged particles pass at one time. Finding one is worth a dozen."""
        return self.wanted.tagged_count * float((self.followed_species + 12).sum())

    @property
    def work(self) -> float:
        searches = 3 if self.wanted.resolved_species else 1
        return 4 * (searches * (self.model.s_max + 100 * self.cut_count) + self._tagged_levels)

    def cost(self, times: Floats) -> Cost:
        """Each time takes a look at every level, and finding the origin a few more."""
        s_max, later = self.model.s_max, times[1:].tolist()
        a_cut = sum(1e-5 + 3.5e-6 * min(self.spacing(time) ** (1 / 3), s_max) for time in later)
        seconds = 1e-3 + (len(later) + 3) * (1e-4 + 1e-6 * s_max) + self.cut_count * a_cut
        if self.wanted.resolved_species:  # Two more searches, each of which hands over all levels at a cut.
            seconds = 3 * seconds + len(later) * self.cut_count * (5e-5 + 4e-9 * s_max)
        tagged = 150 * self.wanted.tagged_count * len(self.followed_species)
        memory_key = "tagged_count" if tagged > 500 * s_max else "s_max"
        return Cost(seconds + len(times) * 2e-6 * self._tagged_levels, 500 * s_max + tagged, memory_key)

    def spacing(self, time: float) -> float:
        """A distance at which the transfers across two points are nearly uncorrelated."""
        gas = equilibrium_of(self.model)
        spread = (
            gas.wander(np.array(time)) / KPZ_SPREAD if gas.is_screened(time) else self.fastest_speed * time
        )
        return min(float(spread), _WIDEST_SPACING)

    def cuts(self, count: int, time: float) -> Floats:
        return evenly_spaced(count, count * self.spacing(time))

    def stored_cuts(self, count: int) -> Floats:
        """One is enough, since the points that suit the last time cost much at the others."""
        return np.zeros(1)
