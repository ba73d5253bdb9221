"""A sample whose particles are all placed, between walls or open. docs/statistics.md derives its bulk."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from solitongas.arrays import Floats, Integers
from solitongas.dynamics.state import State
from solitongas.errors import InputError
from solitongas.model import MAX_SPECIES
from solitongas.sources.base import EVERYTHING, TRANSFER_KEYS, Cost, Source, evenly_spaced
from solitongas.sources.offers import Offer
from solitongas.sources.placed import PlacedRealisation
from solitongas.sources.realisation import Realisation, Schedule, Selection
from solitongas.theory.predictions import equilibrium_of
from solitongas.theory.reach import Front, fastest_front, open_window

# A narrower bulk holds too few particles to be worth measuring.
_NARROWEST_SHARE_OF_BOX = 0.02
# δM is correlated over the distance that large particles wander, so closer cuts would add little.
_SPIN_CUT_SPACING, _FEWEST_SPIN_CUTS = 64, 64


class Sample(Source):
    """The states of `length` that the stage `sample` draws, followed by the solver up to `t_max`."""

    own_offers = Offer.PARTICLES | Offer.MAGNETISATION | Offer.TAGGED_PARTICLES | Offer.TRANSFERS
    keys = ("length", "region", "solver", "kept_trajectories", "trajectory_points", *TRANSFER_KEYS)
    limits: ClassVar = {"s_max": MAX_SPECIES, "t_max": 1e10}
    stores_samples = True

    @cached_property
    def offers(self) -> Offer:
        lacking = Offer.NOTHING if self.model.has_spins else Offer.MAGNETISATION
        return (self.own_offers | self.start.offers) & ~lacking

    def realisation(self, setup: Schedule, index: int, load_state: Callable[[int], State]) -> Realisation:
        return PlacedRealisation(setup, index, load_state(index))

    def require_room(self) -> None:
        """The margin of a spin wall grows with the length, so one that would do has to be searched for."""
        enough = self.length
        while self.start.needs_bulk and not replace(self, length=enough)._keeps_bulk():
            enough = math.ceil(1.1 * enough)
        if enough > self.length:
            raise InputError(
                f"length {self.length:.12g} is too short for t_max {self.t_max:.12g} at delta "
                f"{self.model.delta:g}: the ends of the sample would disturb the spin wall. Use a length of "
                f"{enough} or more"
            )
        self.bulk(self.t_max)

    def _keeps_bulk(self) -> bool:
        try:
            return self.bulk(self.t_max).width > 0
        except InputError:
            return False

    @cached_property
    def mean_particles(self) -> float:
        return self.length * self.start.density(self.model, self.length)

    def cost(self, times: Floats) -> Cost:
        particles = self.mean_particles
        # Snapshots slow down once the particles no longer fit in the processor's cache.
        snapshot = 25e-6 + (30e-9 if particles > 1e6 else 20e-9) * particles
        has_sort = self.model.rapidities is not None
        snapshot *= 2 if has_sort else 1
        if self.solver == "lbfgs":
            snapshot += 0.005 + 1.5e-6 * particles**2
        # Reading and arranging a state costs about as much as three snapshots.
        snapshots = len(times) + (3 if self.solver == "merge" else 1)
        drawing = 3e-4 + 80e-9 * particles + 15e-9 * self.model.s_max
        return Cost(snapshots * snapshot, (215 if has_sort else 135) * particles, "length", drawing, snapshot)

    @property
    def followed(self) -> Selection:
        """The particles whose whole trajectories may be kept."""
        return self.bulk(self.t_max)

    @cached_property
    def velocities(self) -> Floats:
        """The v^eff of a `Selection` by species: left-movers in row 0, right-movers in row 1."""
        return equilibrium_of(self.signal_model).drifts * np.array([[-1], [1]])

    def spin_cuts(self, times: Floats) -> tuple[list[Floats], Integers]:
        """One grid serves all times, so that M(x, 0) is taken once."""
        grid = evenly_spaced(max(_FEWEST_SPIN_CUTS, int(self.window / _SPIN_CUT_SPACING)) | 1, self.window)
        return [grid] * len(times), np.searchsorted(grid, [-self.span(time) / 2 for time in times])


class Walls(Sample):
    """A box. A wall matters to a particle once a signal that left it can have come back from there."""

    name, description = "walls", "between walls, in a box"

    def require_sound(self) -> None:
        super().require_sound()
        if Offer.EQUILIBRIUM not in self.offers:
            return
        if self.model.right_movers != 0.5:
            raise InputError(
                f"right_movers {self.model.right_movers:.12g} is no equilibrium between walls, which turn "
                "particles round: use boundary: open, or right_movers: 0.5"
            )
        if not self.model.is_symmetric:
            raise InputError(
                "rapidities are no equilibrium between walls, which turn particles round: list −λ as "
                "often as λ, or use boundary: open"
            )

    @property
    def window(self) -> float:
        return self.length

    @property
    def largest_size(self) -> float:
        return math.sqrt(self.length) / 3

    @property
    def measured_region(self) -> str:
        return self.region

    @property
    def followed(self) -> Selection:
        return EVERYTHING

    @cached_property
    def _front(self) -> Front:
        # A box seldom holds a particle above √L, however large s_max is.
        return fastest_front(self.signal_model, most_size=math.sqrt(self.length))

    def bulk(self, time: float) -> Selection:
        return Selection(time / 2, max(0.0, self.length - self._front.reach(time)))

    def measures_bulk(self, time: float) -> bool:
        return self.region == "bulk" and self._has_bulk(time)

    def _has_bulk(self, time: float) -> bool:
        return self.bulk(time).width >= _NARROWEST_SHARE_OF_BOX * self.length

    def stored_cuts(self, count: int) -> Floats:
        return np.zeros(1)


class Open(Sample):
    """A sample that expands freely. Its bulk is what the edges cannot have reached by `t_max`."""

    name, description = "open", "in an open sample"

    @cached_property
    def window(self) -> float:
        return open_window(self.signal_model, self.length, self.t_max)
