"""How many realisations and particles there were."""

import numpy as np

from solitongas.observables.base import Observable, Realisation
from solitongas.plugins import observable
from solitongas.storage.schema import Constant, Dataset


@observable
class Counts(Observable):
    def declare(self) -> list[Constant | Dataset]:
        realisations = Dataset("realisations", ("group",), "i8", "The number of realisations.")
        if self.setup.config.is_infinite:
            return [realisations]
        return [
            realisations,
            Dataset("redraws", ("group",), "i8", "Initial states that were discarded and drawn again."),
            Dataset("particles", ("group", "species"), "i8", "The number of particles in the samples."),
        ]

    def begin(self, realisation: Realisation, row: int) -> None:
        self.rows["realisations"][0] += 1
        if self.setup.config.is_infinite:
            return
        self.rows["redraws"][0] += realisation.state.redraws
        sizes = np.minimum(realisation.run_species, self.setup.model.s_max)  # spins may hold larger ones
        np.add.at(self.rows["particles"][0], sizes - 1, realisation.run_lengths)
