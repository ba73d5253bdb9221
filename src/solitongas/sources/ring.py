"""A sample whose two ends are joined."""

import numpy as np

from solitongas.arrays import Floats
from solitongas.dynamics.state import State
from solitongas.sources.realisation import Selection
from solitongas.sources.sample import Sample
from solitongas.sources.transfers import LapCounter


class Ring(Sample):
    """All of it is bulk. It stands for the infinite gas until two signals meet at its far side."""

    name, description = "ring", "on a ring"
    keys = tuple(key for key in Sample.keys if key not in ("region", "solver"))
    transfer_counter, for_larger_species = LapCounter, "a longer ring"

    @property
    def period(self) -> float:
        return self.length

    def held(self, state: State) -> State:
        # Planning a run needs no numba.
        from solitongas.dynamics.solver.boundaries import require_ring, shortest_ring

        state = state._on_ring()
        require_ring(self.length, shortest_ring(*np.unique(state.species, return_counts=True)))
        return state

    def margin(self, time: float) -> float:
        return 2 * self.reach(time)

    def like_line(self, time: float) -> float:
        return self.length - self.margin(time)

    @property
    def _last_news(self) -> float:
        """With flips, signals take a time of about γL² to go round."""
        return self.length * max(1.0, self.model.flip_rate * self.length)

    def undisturbed(self, time: float) -> float:
        return self.length

    def bulk(self, time: float) -> Selection:
        return Selection(0.0, self.length, time)

    def require_within_reach(self, realisation: int, displacements: Floats) -> None:
        """Nothing that it measures rests on the speed of signals."""

    def stored_cuts(self, count: int) -> Floats:
        return np.zeros(1)
