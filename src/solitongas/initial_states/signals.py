"""Sizes the gas of a user's states, by how far the particles of the first few move."""

from collections.abc import Callable
from contextlib import suppress
from decimal import ROUND_CEILING, Context

import numpy as np

from solitongas.config import Config, sizing
from solitongas.dynamics.solver.flips import History
from solitongas.dynamics.state import State
from solitongas.errors import InputError
from solitongas.initial_states import Sampler
from solitongas.plugins import Entry, blaming

_MOST_STATES, _ENOUGH_PARTICLES = 16, 1e6
_SPREADS = 5
# The bulk between walls allows for a signal there and back. This factor keeps it clear of one from the wall.
_ONE_WAY = 3
_THREE_DIGITS = Context(prec=3, rounding=ROUND_CEILING)


def with_signal_speeds(config: Config, entry: Entry, fits: Callable[[Config], bool]) -> Config:
    """The config with the speeds of its states, and a length that suits them. It must itself `fit`.

    A state may change with its length, so a longer one is measured again if it fits into memory.
    """
    measured = _measured(config, entry)
    if "length" in config.model_fields_set:
        if not all(measured.source_at(delta).has_room for delta in config.deltas):
            # Too short a sample slows its signals, so only a longer one can tell the length that would do.
            with suppress(InputError):
                unset = Config.model_construct(config.model_fields_set - {"length"}, **dict(config))
                measured = config.with_chosen(
                    signal_speeds=with_signal_speeds(unset, entry, fits).signal_speeds
                )
        return sizing.with_enough_length(measured)
    while (grown := sizing.with_enough_length(measured)).length > measured.length and fits(grown):
        measured = _measured(grown, entry)
    return grown


def _measured(config: Config, entry: Entry) -> Config:
    states = _first_states(Sampler(config, entry))
    with blaming(entry):
        return config.with_chosen(
            signal_speeds=tuple(_signal_speed(config, d, states) for d in config.deltas)
        )


def _first_states(draw: Sampler) -> list[State]:
    states = list[State]()
    while len(states) < _MOST_STATES and sum(len(each.species) for each in states) < _ENOUGH_PARTICLES:
        states.append(draw(len(states)))
    return states


def _signal_speed(config: Config, delta: float, states: list[State]) -> float:
    from solitongas.dynamics.motion import Motion  # planning a run needs no numba

    model, speeds, at_ends = config.model(delta), np.empty(len(states)), np.zeros((2, 2))
    for k, state in enumerate(states):
        motion = Motion(model, state, config.boundary, seed=History(config.seed, k))
        # At earlier times, single jumps would outweigh the drift.
        speeds[k] = np.abs(motion.at(config.t_max)[1]).max(initial=0) / config.t_max
        for sums, side in zip(at_ends, (-1, 1), strict=True):
            near = state.rapidity[side * motion.initial_positions > config.length / 6]
            sums += near.sum(), near @ near
    # Later states will exceed the fastest of these by less than they differ among themselves.
    speed = speeds.max() + np.ptp(speeds) / 2
    has_current = not model.is_symmetric or (at_ends[:, 0] ** 2 > _SPREADS**2 * at_ends[:, 1]).any()
    if has_current and config.source_at(delta).turns_particles:
        speed *= _ONE_WAY
    return float(_THREE_DIGITS.create_decimal(f"{speed:.9g}"))
