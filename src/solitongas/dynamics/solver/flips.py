"""Flight with random reversals, drawn exactly from one time to the next.

In units of 1/γ, the way after an odd number of flips in a time τ is distributed as one coordinate of a point
on a sphere of radius τ, whose weight is the exponential of another coordinate. An even number is none, or one
flip followed by an odd number. Both laws invert in closed form. Times must be visited in ascending order.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.compiling.jit import bare_kernel, unsigned
from solitongas.errors import InputError

# It keeps the flips' stream apart from that of the state, and from any that a user spawns from that.
_STREAM = int.from_bytes(b"flip")


class History(NamedTuple):
    """Selects the flips of one realisation."""

    seed: int
    realisation: int = 0
    #: All times that will be visited, ascending. The flips can then be replayed for an earlier one.
    stops: Sequence[float] = ()


class Flips:
    """The X and the bare velocities of particles in the solver's order, with `rates` by level."""

    def __init__(
        self, start: Floats, velocities: Floats, bounds: Array, rates: Floats, history: History
    ) -> None:
        self._start, self._bounds, self._rates, self._history = (start, velocities), bounds, rates, history
        self._uniform = np.empty((3, len(start)))
        self._rewind()

    def _rewind(self) -> None:
        seed, realisation, stops = self._history
        self._random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(realisation, _STREAM)))
        self._time, self._ahead = 0.0, list(stops[::-1])
        self._now = self._start[0].copy(), self._start[1].copy()

    def at(self, t: float) -> tuple[Floats, Floats]:
        """Both at this time, in arrays that the next call changes."""
        if t == 0 and self._history.stops:
            return self._start
        if t < self._time:
            if not self._history.stops:
                raise InputError(
                    f"t must be at least {self._time:.12g} with a flip_rate, got {t:.12g}: the flips are "
                    "drawn forward from 0, so visit the times in ascending order"
                )
            self._rewind()
        while self._ahead and self._ahead[-1] < t:
            self._advance(self._ahead.pop())
        self._advance(t)
        return self._now

    def _advance(self, t: float) -> None:
        if t > self._time:
            _flip(
                self._bounds, self._rates, t - self._time, self._random.random(out=self._uniform), *self._now
            )
            self._time = t


@bare_kernel
def _flip(
    bounds: Array, rates: Floats, duration: float, uniform: Floats, auxiliary: Floats, velocities: Floats
) -> None:
    """Move on by `duration`, with three uniform numbers for each particle. Times are in units of 1/γ."""
    for level, rate in enumerate(rates):
        flips = rate * duration
        unflipped = math.exp(-flips)
        for k in range(bounds[level + 1] - bounds[level]):
            i = unsigned(bounds[level] + k)
            chance = 1.0 - uniform[0, i]
            if chance <= unflipped:
                auxiliary[i] += velocities[i] * duration
                continue
            # An even number of flips is a first one after the time `lead`, and then an odd number.
            survival = chance + math.sqrt(chance * chance - unflipped * unflipped)
            lead = -math.log(min(survival, 1.0))
            # With an odd number, the way gone is a coordinate of a point on a sphere of the radius `rest`.
            rest, least = flips - lead, (unflipped / min(survival, 1.0)) ** 2
            depth = -math.log(1.0 - uniform[1, i] * (1.0 - least))
            across = math.sqrt(max(depth * (2.0 * rest - depth), 0.0))
            # The sine of half the angle is the quicker one.
            half = math.sin(0.5 * math.pi * (uniform[2, i] - 0.5))
            auxiliary[i] += velocities[i] * (lead + across * 2.0 * half * math.sqrt(1.0 - half * half)) / rate
            velocities[i] *= math.copysign(1.0, 1.0 - survival)
