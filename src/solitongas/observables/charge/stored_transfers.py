"""δm_s, the change of a species' charge to the left of a cut, for every realisation and time."""

from functools import cached_property

import numpy as np

from solitongas.config.batches import resolved_species
from solitongas.dynamics.checks import LARGEST_SIZE
from solitongas.observables.base import SeriesObservable
from solitongas.observables.setup import Setup
from solitongas.plugins import observable
from solitongas.sources import Offer
from solitongas.sources.realisation import Series
from solitongas.sources.transfers import TransferCounter
from solitongas.storage.schema import Constant, Dataset, axis


@observable
class StoredTransfers(SeriesObservable):
    required_offers = Offer.TRANSFERS

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._cuts = setup.source.stored_cuts(setup.config.cuts)

    def declare(self) -> list[Constant | Dataset]:
        axes = ("realisation", "time", "cut")
        transfers = "dm_s: the charge of species s left of the cut, less its value at t = 0."
        whole = self.setup.source.transfer_counter.dtype
        return [
            axis("cut", self._cuts, "The positions across which transfers are taken."),
            Dataset("transfers", (*axes, "resolved_species"), whole, transfers),
            Dataset("transfer_remainder", axes, whole, "The sum of dm_s over all larger species."),
        ]

    @cached_property
    def _counter(self) -> TransferCounter:
        """About 0, and for no pairs. Its last column is the remainder, even if that holds no species."""
        setup, resolved, times = self.setup, resolved_species(self.setup.config), len(self.setup.times)
        cutoffs = np.append(np.arange(1, resolved + 1), LARGEST_SIZE)
        means, no_pairs = np.zeros((times, setup.model.s_max)), np.empty((times, 0, 3), dtype=np.int64)
        return setup.source.transfer_counter([self._cuts] * times, resolved, cutoffs, means, no_pairs)

    def observe_series(self, series: Series) -> None:
        for first, block in self._counter.count(series):
            at = series.row, slice(first, first + len(block))
            self.rows["transfers"][at], self.rows["transfer_remainder"][at] = block[..., :-1], block[..., -1]
