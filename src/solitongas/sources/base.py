"""What every source answers. A source is one kind of gas, at one Δ."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from solitongas.arrays import Array, Floats, Integers
from solitongas.dynamics.state import State
from solitongas.errors import InputError
from solitongas.model import Model
from solitongas.sources.offers import Offer
from solitongas.sources.realisation import Realisation, Schedule, Selection
from solitongas.sources.starts import EQUILIBRIUM, Start
from solitongas.sources.transfers import CrossingCounter, TransferCounter
from solitongas.theory import rapidities
from solitongas.theory.predictions import equilibrium_of, s_max_for
from solitongas.theory.reach import fastest_mode

EVERYTHING = Selection(0.0, math.inf, 0.0)
#: The config keys of a source that offers transfers.
TRANSFER_KEYS = ("resolved_species", "species_cutoff", "shown_species")


def evenly_spaced(count: int, width: float) -> Floats:
    """The middles of `count` equal parts of a stretch that is centred on x = 0."""
    return ((np.arange(count) + 0.5) / count - 0.5) * width


class Cost(NamedTuple):
    """What one realisation takes on one core, in seconds and in bytes."""

    evolving: float
    memory: float
    #: The config key that the memory grows with.
    memory_key: str
    #: Of a source that stores samples: drawing a state, and one more snapshot of it.
    drawing: float = 0.0
    snapshot: float = 0.0


class Wanted(NamedTuple):
    """What a run asks about single species. A gas that places all its particles gives it in any case."""

    tagged_species: tuple[int, ...] = ()
    tagged_count: int = 0
    #: The species up to this one have their transfers kept apart. With 0, none are counted.
    resolved_species: int = 0


@dataclass(frozen=True)
class Source(ABC):
    """A kind of gas, with the values of the config that it may need.

    The bulk is the part of the gas that no boundary has influenced. By default that is all of it.
    """

    model: Model
    length: float
    t_max: float
    region: str = "bulk"
    start: Start = EQUILIBRIUM
    seed: int = 1
    solver: str = "merge"
    cut_count: int = 32
    wanted: Wanted = field(default_factory=Wanted)
    #: Of the fastest signal in a user's states, once that is known.
    signal_speed: float | None = None

    #: The value of the config key `boundary` that chooses it.
    name: ClassVar[str]
    #: Completes "The gas is …".
    description: ClassVar[str]
    #: What it offers whatever the initial state.
    own_offers: ClassVar[Offer]
    #: The config keys that only some sources take, and this one does.
    keys: ClassVar[tuple[str, ...]] = ()
    #: For some of `keys`, the key without which they have no effect.
    switches: ClassVar[Mapping[str, str]] = {}
    #: The largest values of config keys, where they are below those of the schema.
    limits: ClassVar[Mapping[str, float]] = {}
    #: Raise it whenever its numbers change. Files of two versions are never merged.
    version: ClassVar[int] = 1
    #: Whether the stage `sample` draws and stores its initial states.
    stores_samples: ClassVar[bool] = False
    #: Whether its ends send particles back, which disturbs at once a state that has a current.
    turns_particles: ClassVar[bool] = False
    #: What takes its transfers, if it offers any.
    transfer_counter: ClassVar[type[TransferCounter]] = CrossingCounter
    #: The `distribution_times` of a config that has none. None stands for a few.
    distribution_times: ClassVar[str | None] = None
    #: What a run needs in order to follow larger species.
    for_larger_species: ClassVar[str] = "a longer box"

    @abstractmethod
    def realisation(self, setup: Schedule, index: int, load_state: Callable[[int], State]) -> Realisation:
        """The gas of one random stream. `load_state` gives its initial state, if samples are stored."""

    @abstractmethod
    def cost(self, times: Floats) -> Cost:
        """That of a realisation which is measured at these times."""

    @cached_property
    def offers(self) -> Offer:
        return self.own_offers | self.start.offers

    @cached_property
    def listed_species(self) -> Integers:
        """The species that have rows of their own in the tables, in ascending order."""
        return np.arange(1, 1 + (self.model.s_max if Offer.PARTICLES in self.offers else 0))

    @property
    def followed_species(self) -> Integers:
        """Those of `listed_species` whose displacements are measured."""
        return self.listed_species

    @property
    def followed_weights(self) -> Floats:
        """By species, in proportion to the number of particles whose displacements are measured."""
        return self.model.densities

    def bands(self, proposed: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """The first and last species of each band whose displacements are pooled."""
        return proposed

    @property
    def last_listed(self) -> int:
        """The end of the stored axis of species, which has no gaps."""
        return int(self.listed_species.max(initial=0))

    def without_particles(self, wanted: str) -> InputError:
        """The refusal of something that only a gas with all its particles in place has."""
        return InputError(
            f"boundary {self.name} places no particles, so there is no `{wanted}`: use "
            "snapshot.magnetisation and snapshot.initial, or boundary: open"
        )

    def require_sound(self) -> None:
        """Refuse values that do not go together. Every job checks again, so it must be quick."""
        self.start.require_sound(self.model, self.length)
        if Offer.EQUILIBRIUM in self.offers:
            rapidities.require_stationary(self.model)

    @property
    def has_room(self) -> bool:
        """Whether its `length` leaves something to measure at `t_max`."""
        return True

    def require_room(self) -> None:  # noqa: B027
        """Refuse a gas that cannot be measured up to `t_max`. It is checked once, and may use theory."""

    def enough_species(self) -> int:
        """An s_max whose cut-off does not show by `t_max`."""
        return s_max_for(self.signal_model, self.t_max)

    def enough_length(self) -> float:
        """Its `length`, or a greater one if `t_max` needs that."""
        return self.length

    @property
    def lacks_signal_speed(self) -> bool:
        return self.start.is_users and self.signal_speed is None

    @property
    def or_infinite(self) -> str:
        """Ends the refusal of a sample that is too large, if the infinite gas could take its place."""
        return ""

    @property
    def mean_particles(self) -> float:
        """The expected number of particles that a realisation places."""
        return 0.0

    @property
    def work(self) -> float:
        """The work of a realisation, counted in placed particles. It fixes the batches of stored runs."""
        return self.mean_particles

    @cached_property
    def signal_model(self) -> Model:
        """The thermal gas whose signals are as fast as those of this one."""
        model = self.start.signal_model(self.model, self.length)
        return rapidities.symmetrised(model) if model.flip_rate else model

    def signal_time(self, time: float) -> float:
        """For how long `fastest_speed` must be kept up to go as far as signals have. Flips shorten it."""
        if self.model.flip_rate and self.signal_speed is not None:
            return time and max(time, self.t_max)  # That speed is a mean, and much of the way is gone early.
        return equilibrium_of(self.signal_model).signal_time(time)

    @cached_property
    def fastest_speed(self) -> float:
        return fastest_mode(self.signal_model)[0] if self.signal_speed is None else self.signal_speed

    @property
    def window(self) -> float:
        """The length within which anything is ever measured. Every stretch is centred on x = 0."""
        return math.inf

    @property
    def period(self) -> float:
        """The distance after which the gas repeats itself."""
        return math.inf

    @property
    def largest_size(self) -> float:
        """The size beyond which particles feel the ends of the gas at any time."""
        return math.inf

    def bulk(self, time: float) -> Selection:
        """The particles of the bulk. A point at rest is in it if |x| ≤ width/2, and the width may be 0."""
        return Selection(self.t_max, self.window, self.t_max)

    def undisturbed(self, time: float) -> float:
        """The length of the central stretch in which no boundary has influenced a point at rest."""
        return math.inf

    def like_line(self, time: float) -> float:
        """The length of the central stretch whose bulk the laws of an endless gas describe, or below 0."""
        return math.inf

    @cached_property
    def profile_reach(self) -> float | None:
        """How far from x = 0 the mean profile is of interest by `t_max`, or None if anywhere."""
        return self.start.reach(self.model, self.length, self.signal_time(self.t_max))

    def held(self, state: State) -> State:
        """An initial state as this gas holds it. One that it cannot hold may be refused."""
        return state

    @property
    def measures_bulk(self) -> bool:
        """False if measurements take in what a boundary has influenced."""
        return self.region == "bulk"

    def counts(self, distance: Floats, time: float) -> Array:
        """Whether what is measured so far from the centre enters the results."""
        return (2 * distance <= self.undisturbed(time)) | (not self.measures_bulk)

    def measured(self, time: float) -> Selection:
        """The particles whose displacements count: those of the bulk, or else all."""
        return self.bulk(time) if self.measures_bulk else EVERYTHING

    def span(self, time: float) -> float:
        """The stretch over which fields are averaged: the bulk, or else the central half."""
        return min(self.window, self.undisturbed(time)) if self.measures_bulk else self.length / 2

    def cuts(self, count: int, time: float) -> Floats:
        """Evenly spaced points of the bulk across which transfers are taken, or else the centre."""
        return evenly_spaced(count, self.span(time)) if self.measures_bulk else np.zeros(1)

    def stored_cuts(self, count: int) -> Floats:
        """The fixed points at which the transfers of single realisations are kept."""
        return self.cuts(count, self.t_max)

    def spin_cuts(self, times: Floats) -> tuple[list[Floats], Integers]:
        """For each time, the points across which δM is taken, and how many at either end do not count."""
        return [self.cuts(self.cut_count, time) for time in times.tolist()], np.zeros(len(times), np.int64)
