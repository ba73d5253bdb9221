"""All that differs between walls, an open sample and the infinite gas: the folding, the bulk and the cuts.

The bulk is the part of the gas that no boundary has influenced. docs/statistics.md derives its extent.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from solitongas.arrays import Floats
from solitongas.errors import InputError
from solitongas.model import Model
from solitongas.theory.predictions import KPZ_SPREAD, equilibrium_of
from solitongas.theory.reach import Front, fastest_front, fastest_mode, open_window

# A narrower bulk holds too few particles to be worth measuring.
_NARROWEST_SHARE_OF_BOX = 0.02
#: Up to here a float64 resolves a scattering length well, which the merges need to keep their order.
LARGEST_COORDINATE = 1e13
# It keeps the most cuts that a run may have within that.
_WIDEST_SPACING = 1e9


class Selection(NamedTuple):
    """The particles with |x(0) + v^eff · lead| ≤ width/2. Choosing by where they end up would bias them."""

    lead: float
    width: float


_EVERYTHING = Selection(0.0, math.inf)


def evenly_spaced(count: int, width: float) -> Floats:
    return ((np.arange(count) + 0.5) / count - 0.5) * width


@dataclass(frozen=True)
class Boundary(ABC):
    """The ends of a sample of `length`, followed up to `t_max`. Every stretch is centred on x = 0."""

    model: Model
    length: float
    t_max: float
    region: str = "bulk"

    #: Completes "The gas is …", before "of length L".
    description: ClassVar[str]

    @staticmethod
    @abstractmethod
    def folding_lengths(between_walls: Floats) -> Floats:
        """The auxiliary length over which each species is folded, given the one that walls would leave it."""

    @staticmethod  # noqa: B027
    def require_stationary(right_movers: float) -> None:
        """Refuse shares of the chiralities that the boundary would change."""

    def require_room(self) -> None:  # noqa: B027
        """Refuse a sample in which nothing could be measured."""

    @property
    @abstractmethod
    def window(self) -> float:
        """The length within which anything is ever measured."""

    @property
    @abstractmethod
    def largest_size(self) -> float:
        """Particles that jump by more than this feel the size of the sample at any time."""

    @abstractmethod
    def bulk(self, time: float) -> Selection:
        """The particles of the bulk. A point at rest is in it if |x| ≤ width/2, and the width may be 0."""

    @abstractmethod
    def measures_bulk(self, time: float) -> bool:
        """False where measurements take in what a boundary has influenced."""

    @abstractmethod
    def stored_cuts(self, count: int) -> Floats:
        """The fixed points at which the transfers of single realisations are kept."""

    @property
    @abstractmethod
    def measured_region(self) -> str:
        """The `region` that is in force."""

    @property
    @abstractmethod
    def followed(self) -> Selection:
        """The particles whose whole trajectories may be kept."""

    @cached_property
    def velocities(self) -> Floats:
        """The v^eff of a `Selection` by species: left-movers in row 0, right-movers in row 1."""
        return equilibrium_of(self.model).drifts * np.array([[-1], [1]])

    @cached_property
    def fastest_speed(self) -> float:
        return fastest_mode(self.model)[0]

    def measured(self, time: float) -> Selection:
        """The particles whose displacements count: those of the bulk, or else all."""
        return self.bulk(time) if self.measures_bulk(time) else _EVERYTHING

    def span(self, time: float) -> float:
        """The stretch over which fields are averaged: the bulk, or else the central half."""
        return self.bulk(time).width if self.measures_bulk(time) else self.length / 2

    def cuts(self, count: int, time: float) -> Floats:
        """Evenly spaced points of the bulk, or else the centre."""
        return evenly_spaced(count, self.span(time)) if self.measures_bulk(time) else np.zeros(1)


class Walls(Boundary):
    """A wall matters to a particle once a signal that left it can have come back from there."""

    description = "between walls, in a box"

    @staticmethod
    def folding_lengths(between_walls: Floats) -> Floats:
        return between_walls

    @staticmethod
    def require_stationary(right_movers: float) -> None:
        if right_movers != 0.5:
            raise InputError(
                f"right_movers {right_movers:.12g} is no equilibrium between walls, which turn "
                "particles round: use boundary: open, or right_movers: 0.5"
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
        return _EVERYTHING

    @cached_property
    def _front(self) -> Front:
        # A box seldom holds a particle above √L, however large s_max is.
        return fastest_front(self.model, most_size=math.sqrt(self.length))

    def bulk(self, time: float) -> Selection:
        return Selection(time / 2, max(0.0, self.length - self._front.reach(time)))

    def measures_bulk(self, time: float) -> bool:
        return self.region == "bulk" and self.bulk(time).width >= _NARROWEST_SHARE_OF_BOX * self.length

    def stored_cuts(self, count: int) -> Floats:
        return np.zeros(1)


class Open(Boundary):
    """The sample expands freely. What its edges cannot have reached by `t_max` is the bulk at all times."""

    description = "in an open sample"

    @staticmethod
    def folding_lengths(between_walls: Floats) -> Floats:
        return np.full(len(between_walls), np.inf)

    def require_room(self) -> None:
        self.bulk(self.t_max)

    @cached_property
    def window(self) -> float:
        return open_window(self.model, self.length, self.t_max)

    @property
    def largest_size(self) -> float:
        return math.inf

    @property
    def measured_region(self) -> str:
        return "bulk"

    @property
    def followed(self) -> Selection:
        return self.bulk(self.t_max)

    def bulk(self, time: float) -> Selection:
        return Selection(self.t_max, self.window)

    def measures_bulk(self, time: float) -> bool:
        return True

    def stored_cuts(self, count: int) -> Floats:
        return evenly_spaced(count, self.window)


class Infinite(Open):
    """All is bulk, and `length` has no meaning."""

    description = "on the whole line"
    window = math.inf

    def require_room(self) -> None:
        if (travel := self.model.bare_speeds.max() * self.t_max) > LARGEST_COORDINATE:
            raise InputError(
                f"a particle would travel {travel:g} by t_max, and the most is {LARGEST_COORDINATE:g}"
            )

    def spacing(self, time: float) -> float:
        """A distance at which the transfers across two points are nearly uncorrelated."""
        gas = equilibrium_of(self.model)
        spread = (
            gas.wander(np.array(time)) / KPZ_SPREAD if gas.is_screened(time) else self.fastest_speed * time
        )
        return min(float(spread), _WIDEST_SPACING)

    def cuts(self, count: int, time: float) -> Floats:
        return evenly_spaced(count, count * self.spacing(time))


#: Those of a state whose particles are placed.
BOUNDARIES: dict[str, type[Boundary]] = {"walls": Walls, "open": Open}
