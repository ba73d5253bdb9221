"""What every observable is given, and what it has to provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from solitongas import jackknife
from solitongas.arrays import Array, Floats
from solitongas.dynamics import Motion, State
from solitongas.observables.setup import Setup
from solitongas.storage import Constant, Dataset, RowReader

Columns = dict[str, Array]
Derived = TypeVar("Derived")


def stack(blocks: Iterable[dict[str, Any]]) -> Columns:
    """Join blocks of table rows. A single value within a block stands for all of its rows."""
    filled = [dict(zip(block, np.broadcast_arrays(*block.values()), strict=True)) for block in blocks]
    return {name: np.concatenate([block[name].ravel() for block in filled]) for name in filled[0]}


class Realisation:
    """One initial state in motion. Particles of a species are adjacent, and make up a run."""

    def __init__(self, setup: Setup, index: int, state: State) -> None:
        self.index = index
        self.state = state
        self.motion = Motion(setup.model, state, setup.config.boundary, setup.config.solver)
        species = state.species
        starts = np.flatnonzero(species[1:] != species[:-1]) + 1
        self.run_edges = np.concatenate([[0], starts, [len(species)]] if len(species) else [[0]])
        self.run_species = species[self.run_edges[:-1]].astype(np.int64)
        #: The chirality of the particles whose displacements count, and 0 for the others.
        self.tagged_chirality = state.chirality.astype(np.int8)
        if setup.is_open:
            # Chosen by where they are expected at the end. Where they do end up would bias their statistics.
            drifts = setup.drifts[(state.chirality > 0).view(np.int8), species - 1]
            expected = self.motion.initial_positions + state.chirality * drifts * setup.times[-1]
            self.tagged_chirality[np.abs(expected) > setup.window / 2] = 0


class Aggregate:
    """The stored measurements of one Δ."""

    def __init__(self, setup: Setup, reader: RowReader) -> None:
        self.setup = setup
        self.reader = reader
        self.groups = reader.shape("group")[0]
        self._derived: dict[Callable[..., Any], Any] = {}

    def replicates(self, name: str) -> jackknife.Replicates:
        """Jackknife replicates of a dataset that is summed by group."""
        return jackknife.replicates(self.reader.read(name))

    def derived(self, analysis: Callable[["Aggregate"], Derived]) -> Derived:
        """`analysis(self)`, computed once however many tables and claims need it."""
        if analysis not in self._derived:
            self._derived[analysis] = analysis(self)
        result: Derived = self._derived[analysis]
        return result

    def close(self) -> None:
        self._derived.clear()
        self.reader.close()


class Observable(ABC):
    """A measured quantity. The first axis of each of its datasets says how realisations merge:

    - "group": they are summed;
    - "realisation": each has a row;
    - "kept": each of the first few has a row.
    """

    #: The tables that it starts, each with the axes that follow `delta` in `sg.load`.
    table_axes: Mapping[str, tuple[str, ...]] = {}
    #: Zeroed rows for the realisations in hand, by dataset. A "group" dataset has one row.
    rows: Columns

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @abstractmethod
    def declare(self) -> list[Constant | Dataset]:
        """Its datasets, and the axes they need beyond group, realisation, kept, time and species."""

    def begin(self, realisation: Realisation, row: int) -> None:
        """Called before the snapshots of a realisation."""
        self.realisation, self.row = realisation, row

    def measure(self, time_index: int, positions: Floats, displacements: Floats) -> None:  # noqa: B027
        """Called for each snapshot in order of time. The next snapshot overwrites the arrays."""

    def finish(self) -> None:  # noqa: B027
        """Called after the last realisation in hand, before `rows` is stored."""

    @abstractmethod
    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        """Estimates by table name. Observables that name the same table each add columns to it."""
