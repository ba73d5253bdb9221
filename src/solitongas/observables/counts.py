"""How many realisations and particles there were."""

from typing import Any

import numpy as np

from solitongas.observables.base import SeriesObservable
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.storage.schema import Constant, Dataset


@observable
class Counts(SeriesObservable):
    def declare(self) -> list[Constant | Dataset]:
        realisations = Dataset("realisations", ("group",), "i8", "The number of realisations.")
        if Offer.PARTICLES not in self.setup.source.offers:
            return [realisations]
        return [
            realisations,
            Dataset("redraws", ("group",), "i8", "Initial states that were discarded and drawn again."),
            Dataset("particles", ("group", "species"), "i8", "The number of particles in the samples."),
        ]

    def begin(self, realisation: Any, row: int) -> None:
        self.rows["realisations"][0] += 1
        if Offer.PARTICLES not in self.setup.source.offers:
            return
        self.rows["redraws"][0] += realisation.redraws
        sizes = np.minimum(realisation.run_species, self.setup.model.s_max)  # spins may hold larger ones
        np.add.at(self.rows["particles"][0], sizes - 1, realisation.run_lengths)
