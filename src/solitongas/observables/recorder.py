"""Runs realisations past all observables."""

from collections.abc import Callable, Sequence

import numpy as np

from solitongas.dynamics import State
from solitongas.observables import OBSERVABLES
from solitongas.observables.base import Columns, Realisation
from solitongas.observables.setup import Setup
from solitongas.storage import Schema, axis


class Recorder:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.observables = [kind(setup) for kind in OBSERVABLES]
        self._declared = [entry for observable in self.observables for entry in observable.declare()]

    def kept(self, realisations: range) -> range:
        """Those of `realisations` whose trajectories are stored."""
        return realisations[: max(0, self.setup.config.kept_trajectories - realisations.start)]

    def schema(self, realisations: range, groups: Sequence[int]) -> Schema:
        return Schema(
            [
                axis("group", np.array(groups), "The jackknife group over which a row is summed."),
                axis("realisation", realisations, "The index i of the random stream (seed, i)."),
                axis("kept", self.kept(realisations), "The realisations whose trajectories are stored."),
                axis("time", self.setup.times, "The measured times."),
                axis("species", range(1, self.setup.model.s_max + 1), "The size s of a particle."),
                *self._declared,
            ]
        )

    def record(self, realisations: range, load_state: Callable[[int], State]) -> Columns:
        """The rows of every dataset for these realisations, which make up one group."""
        schema = self.schema(realisations, groups=[0])
        rows = {name: np.zeros(schema.shape(name), entry.dtype) for name, entry in schema.datasets.items()}
        for observable in self.observables:
            observable.rows = rows
        for row, index in enumerate(realisations):
            self._follow(Realisation(self.setup, index, load_state(index)), row)
        for observable in self.observables:
            observable.finish()
        return rows

    def _follow(self, realisation: Realisation, row: int) -> None:
        for observable in self.observables:
            observable.begin(realisation, row)
        for time_index, time in enumerate(self.setup.times.tolist()):
            positions, displacements = realisation.motion.at(time)
            for observable in self.observables:
                observable.measure(time_index, positions, displacements)
        # Let go of it, or two realisations would be in memory while the next one is set up.
        for observable in self.observables:
            vars(observable).pop("realisation", None)
