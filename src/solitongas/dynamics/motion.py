"""Time evolution."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats
from solitongas.dynamics import checks
from solitongas.dynamics.contraction import box_lengths, to_interacting
from solitongas.dynamics.state import State
from solitongas.model import Model


class Motion:
    def __init__(self, model: Model, state: State, boundary: str = "walls", solver: str = "merge") -> None:
        checks.require_choice("boundary", boundary, checks.BOUNDARIES)
        self._state, self._boundary, self._solver = state, boundary, solver
        self._velocity = state.chirality * model.bare_speeds[state.species - 1]
        self._box = box_lengths(state.species, state.length)
        self.initial_positions = to_interacting(state.auxiliary, state.species, solver)

    def at(self, t: float) -> tuple[Floats, Floats]:
        free = self._state.auxiliary + self._velocity * t
        turns = np.floor(free / self._box + 0.5) if self._boundary == "walls" else np.zeros_like(free)
        sign = 1 - 2 * (turns % 2)
        x = to_interacting(sign * (free - turns * self._box), self._state.species, self._solver)
        return x, turns * self._state.length + sign * x - self.initial_positions


@dataclass(frozen=True, eq=False)
class Trajectories:
    times: Floats
    positions: Floats
    displacements: Floats


def evolve(
    model: Model, state: State, times: ArrayLike, boundary: str = "walls", solver: str = "merge"
) -> Trajectories:
    times = checks.finite_array("times", times)
    motion = Motion(model, state, boundary, solver)
    positions, displacements = np.empty((2, len(times), len(state.species)))
    for row, t in enumerate(times):
        positions[row], displacements[row] = motion.at(t)
    return Trajectories(times, positions, displacements)
