"""A sample whose particles are all placed, as between walls or open. docs/statistics.md derives its bulk."""

import math
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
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
from solitongas.theory.predictions import equilibrium_of, rounded_up, s_max_for
from solitongas.theory.reach import Front, fastest_front, require_countable

# A narrower bulk holds too few particles to be worth measuring. The paper's run ends with a fifth.
_NARROWEST_SHARE, _AMPLE_SHARE = 0.02, 0.2
# The tail of a law of rapidities may outrun the fastest signal of the first states.
_FEW_PARTICLES, _FEW_SHARE, _MUCH_FURTHER = 5, 0.01, 1.2
# δM is correlated over the distance that large particles wander, so closer cuts would add little.
_SPIN_CUT_SPACING, _FEWEST_SPIN_CUTS = 64, 64
_TRAJECTORY_KEYS = ("kept_trajectories", "trajectory_points")


class Sample(Source):
    """The states of `length` that the stage `sample` draws, followed by the solver up to `t_max`."""

    own_offers = Offer.PARTICLES | Offer.MAGNETISATION | Offer.TAGGED_PARTICLES | Offer.TRANSFERS
    keys: ClassVar[tuple[str, ...]] = ("length", "region", "solver", *_TRAJECTORY_KEYS, *TRANSFER_KEYS)
    limits: ClassVar = {"s_max": MAX_SPECIES, "t_max": 1e10}
    stores_samples = True
    #: The share of a given length that the bulk must exceed.
    _least_share: ClassVar[float] = 0.0

    @cached_property
    def offers(self) -> Offer:
        lacking = Offer.NOTHING if self.model.has_spins else Offer.MAGNETISATION
        return (self.own_offers | self.start.offers) & ~lacking

    def realisation(self, setup: Schedule, index: int, load_state: Callable[[int], State]) -> Realisation:
        return PlacedRealisation(setup, index, load_state(index))

    @abstractmethod
    def margin(self, time: float) -> float:
        """How much of the length both ends together have influenced."""

    def _thermal_front(self) -> Front:
        # A box seldom holds a particle above √L, however large s_max is.
        return fastest_front(self.signal_model, most_size=math.sqrt(self.length))

    @cached_property
    def front(self) -> Front:
        """The fastest signal. A measured one leaves room for the longest jump that a state usually has."""
        if self.signal_speed is None:
            return self._thermal_front()
        return Front(self.signal_speed, 0.0, 2 * math.sqrt(self.length))

    def reach(self, time: float) -> float:
        """How far a signal has gone."""
        return self.front.reach(self.signal_time(time))

    def _particle_margin(self, time: float) -> float:
        """One that flips may come to meet a signal. Together they go as far as one in twice the time."""
        return self.margin(2 * time if self.model.flip_rate else time)

    def _flipping_bulk(self, time: float) -> Selection:
        """Particles that flip are chosen by where they start, since nothing tells where they will go."""
        return Selection(0.0, max(0.0, self.length - self._particle_margin(time)), time)

    @property
    def window(self) -> float:
        return self.length

    @property
    def largest_size(self) -> float:
        return math.sqrt(self.length) / 3

    def undisturbed(self, time: float) -> float:
        return max(0.0, self.length - self.margin(time))

    @property
    def has_room(self) -> bool:
        return not self.measures_bulk or self.undisturbed(self.t_max) > self._least_share * self.length

    def require_room(self) -> None:
        if not self.has_room:
            raise InputError(
                f"length {self.length:.12g} leaves no bulk at t = {self.t_max:.12g} and Δ = "
                f"{self.model.delta:g}: leave it out, use {self._grown():.0f} or more, or set region: all to "
                "measure the sample with its ends"
            )

    def require_within_reach(self, realisation: int, displacements: Floats) -> None:
        """Refuse a state that by `t_max` has gone much further than `signal_speed` allows."""
        distances = np.abs(displacements)
        too_far = np.count_nonzero(distances > _MUCH_FURTHER * self.front.reach(self.t_max))
        if self.measures_bulk and too_far > max(_FEW_PARTICLES, _FEW_SHARE * len(distances)):
            raise InputError(
                f"realisation {realisation} of {self.start.name} outruns the signal speed "
                f"{self.signal_speed:.3g} that sets its bulk: set signal_speeds to that of your fastest "
                f"state, which is at least {distances.max() / self.t_max:.3g}"
            )

    def enough_species(self) -> int:
        if Offer.POINT_CHARGES not in self.offers:  # The particles of a spin wall have any size.
            return 1
        for_times = s_max_for(self.signal_model, min(self.t_max, self._last_news))
        return max(for_times, self.start.largest_size(self.model, self.length))

    @property
    def _last_news(self) -> float:
        """The time after which no larger particles come into play, since signals have crossed the sample."""
        return math.inf if self.measures_bulk else self.length

    def enough_length(self) -> float:
        return self._grown() if self.measures_bulk and not self._holds(_NARROWEST_SHARE) else self.length

    @property
    def _changed(self) -> float:
        return 2 * (self.profile_reach or 0.0)

    def _holds(self, share: float) -> bool:
        return self.length - self._particle_margin(self.t_max) >= max(share * self.length, self._changed)

    def _grown(self) -> float:
        """A length with an ample bulk. The margin grows with it, but more slowly."""
        longer = self
        while not longer._holds(_AMPLE_SHARE):
            margin = longer._particle_margin(self.t_max)
            needed = max(margin / (1 - _AMPLE_SHARE), margin + longer._changed, longer.length + 1)
            longer = replace(self, length=float(rounded_up(needed)))
        return longer.length

    @property
    def or_infinite(self) -> str:
        with suppress(InputError):
            require_countable(self.model)
            if self.start.is_thermal:
                return ", or use boundary: infinite, which has the spins and tagged particles at any time"
        return ""

    @cached_property
    def mean_particles(self) -> float:
        return self.length * self.start.density(self.model, self.length)

    def cost(self, times: Floats) -> Cost:
        particles = self.mean_particles
        # Snapshots slow down once the particles no longer fit in the processor's cache.
        snapshot = 25e-6 + (30e-9 if particles > 1e6 else 20e-9) * particles
        has_sort = self.model.rapidities is not None or self.model.flip_rate > 0
        snapshot *= 4 if self.model.flip_rate else 2 if has_sort else 1
        memory = (300 if self.model.flip_rate else 230 if has_sort else 200) + 40 * (self.period < math.inf)
        if self.solver == "lbfgs":
            snapshot += 0.005 + 1.5e-6 * particles**2
        # Reading and arranging a state costs about as much as three snapshots.
        snapshots = len(times) + (3 if self.solver == "merge" else 1)
        drawing = 3e-4 + 80e-9 * particles + 15e-9 * self.model.s_max
        return Cost(snapshots * snapshot, memory * particles, "length", drawing, snapshot)

    @property
    def followed(self) -> Selection:
        """The particles whose whole trajectories may be kept."""
        return self.measured(self.t_max)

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
    turns_particles, _least_share = True, _NARROWEST_SHARE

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
    def followed(self) -> Selection:
        return EVERYTHING

    def margin(self, time: float) -> float:
        return self.reach(time)

    def bulk(self, time: float) -> Selection:
        if self.model.flip_rate:
            return self._flipping_bulk(time)
        return Selection(time / 2, self.undisturbed(time), time)

    def stored_cuts(self, count: int) -> Floats:
        return np.zeros(1)


class Open(Sample):
    """A sample that expands freely. Its bulk is what the edges cannot have reached by `t_max`."""

    name, description = "open", "in an open sample"

    @property
    def largest_size(self) -> float:
        return math.inf

    def _thermal_front(self) -> Front:
        return fastest_front(self.signal_model)

    def margin(self, time: float) -> float:
        return 2 * self.reach(time)

    @property
    def window(self) -> float:
        return self.undisturbed(self.t_max) if self.measures_bulk else self.length

    def bulk(self, time: float) -> Selection:
        if self.model.flip_rate:
            return self._flipping_bulk(time)
        return Selection(self.t_max, self.undisturbed(self.t_max), self.t_max)
