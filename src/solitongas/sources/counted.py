"""A realisation of the infinite gas: its spins, and a few tagged particles."""

import math
from functools import cached_property

import numpy as np

from solitongas.arrays import Array, Floats
from solitongas.dynamics.infinite.gas import InfiniteGas
from solitongas.dynamics.infinite.tagged import Followed
from solitongas.sources.realisation import FieldRealisation, FieldSeries, Schedule, Series


class CountedRealisation(FieldRealisation):
    """Its tagged particles come in runs of one species, like those of a `PlacedRealisation`."""

    def __init__(self, setup: Schedule, index: int) -> None:
        self.gas, count = InfiniteGas(setup.model, setup.source.seed, index), setup.source.wanted.tagged_count
        super().__init__(setup, index, self.gas.magnetisation)
        self.run_species = setup.source.followed_species
        self.run_edges = count * np.arange(len(self.run_species) + 1)
        # Rounded so that the shares come out right over the realisations, even with one particle in each.
        before, after = (math.floor(k * count * setup.model.right_movers) for k in (index, index + 1))
        signs = np.where(np.arange(count) < after - before, 1, -1).astype(np.int8)
        self.chirality = np.tile(signs, len(self.run_species))

    @cached_property
    def followed(self) -> Followed:
        sizes = np.repeat(self.run_species, np.diff(self.run_edges))
        return Followed(self.setup.model, sizes, self.chirality, self.gas._at)

    def _at(self, row: int, first: int, times: Floats) -> Series:
        return CountedSeries(self, row, first, times)


class CountedSeries(FieldSeries):
    """Its arrays have one row, that of its time, and a column for each tagged particle."""

    realisation: CountedRealisation

    @property
    def tagged_chirality(self) -> Array:
        return self.realisation.chirality[None]

    @cached_property
    def tagged_displacements(self) -> Floats:
        return self.realisation.followed.at(self.times.item())[1][None]
