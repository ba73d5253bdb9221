"""Sizes the gas of a user's states, by how far the particles of the first few move."""

from collections.abc import Callable
from contextlib import suppress
from decimal import ROUND_CEILING, Context

import numpy as np

from solitongas.config import Config, sizing
from solitongas.config.batches import measured_times
from solitongas.dynamics.state import State
from solitongas.errors import InputError
from solitongas.initial_states import Sampler
from solitongas.plugins import Entry, blaming

_MOST_STATES, _ENOUGH_SNAPSHOT_PARTICLES = 16, 3e6
_THREE_DIGITS = Context(prec=3, rounding=ROUND_CEILING)


def with_signal_speeds(config: Config, entry: Entry, fits: Callable[[Config], bool]) -> Config:
    """The config with the speeds of its states, and a length that suits them. It must itself `fit`.

    A state may change with its length, so a longer one is measured again if it fits into memory.
    """
    while True:
        states = _first_states(Sampler(config, entry), len(measured_times(config)))
        with blaming(entry):
            speeds = tuple(_signal_speed(config, delta, states) for delta in config.deltas)
        length, config = config.length, sizing.with_enough_length(config.with_chosen(signal_speeds=speeds))
        if config.length == length or not fits(config):
            return config


def repeats(config: Config, entry: Entry) -> bool:
    """Whether its first state can be drawn here, and is the same every time."""
    with suppress(InputError):
        first, second = map(Sampler(config, entry), (0, 0))
        return np.array_equal(first.auxiliary, second.auxiliary) and np.array_equal(
            first.rapidity, second.rapidity
        )
    return False


def _first_states(draw: Sampler, times: int) -> list[State]:
    states, work = list[State](), 0
    while len(states) < _MOST_STATES and work < _ENOUGH_SNAPSHOT_PARTICLES:
        states.append(draw(len(states)))
        work += len(states[-1].auxiliary) * times
    return states


def _signal_speed(config: Config, delta: float, states: list[State]) -> float:
    from solitongas.dynamics.motion import Motion  # planning a run needs no numba

    times = measured_times(config)[1:]
    motions = (Motion(config.model(delta), state, config.boundary) for state in states)
    farthest = np.max([[np.abs(each.at(t)[1]).max(initial=0) for t in times] for each in motions], axis=0)
    # Early on, single jumps outweigh the drift, and the front has room for those.
    farthest[:-1] -= 2 * np.sqrt(config.length)
    return float(_THREE_DIGITS.create_decimal(f"{(farthest / times).max():.9g}"))
