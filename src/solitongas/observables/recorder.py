"""Runs realisations past all observables."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from solitongas import plugins
from solitongas.arrays import Unmasking
from solitongas.config.batches import resolved_species
from solitongas.dynamics.state import State
from solitongas.observables import for_run, make
from solitongas.observables.base import Columns, Observable, series_observers
from solitongas.observables.functions import FunctionMean
from solitongas.observables.setup import Setup
from solitongas.observables.snapshot import Snapshot
from solitongas.sources.placed import SERIES_ENTRIES
from solitongas.sources.realisation import Realisation, Series
from solitongas.storage.schema import Constant, Dataset, Schema, axis

_SET_UP_TOGETHER = 16


class Recorder:
    """Measures the observables of `entries` at one Δ, by default all those of the run."""

    def __init__(self, setup: Setup, entries: Iterable[plugins.Entry] | None = None) -> None:
        self.setup = setup
        #: What makes the snapshots that users' observables see.
        self.view: Callable[..., Snapshot] = Snapshot
        self.by_entry: dict[plugins.Entry, Observable] = {}
        self._declared: list[Constant | Dataset] = []
        for entry in for_run(setup.config) if entries is None else entries:
            with plugins.blaming(entry):
                self.by_entry[entry] = make(entry, setup)
                self._declared += self.by_entry[entry].declare()
                if entry.is_users:
                    self.schema(range(0), [])  # refuses a name that is taken, while it is known whose it is
        self.observables = list(self.by_entry.values())
        self._needs_spins = any(observable.needs_spins for observable in self.observables)

    def kept(self, realisations: range) -> range:
        """The first few of `realisations`, whose trajectories are stored."""
        return realisations[: max(0, self.setup.config.kept_trajectories - realisations.start)]

    def schema(self, realisations: range, groups: Sequence[int]) -> Schema:
        last_listed = self.setup.source.last_listed
        resolved = range(1, resolved_species(self.setup.config) + 1)
        of_particles = [
            axis("species", range(1, last_listed + 1), "The size s of a particle."),
            axis("chirality", np.array([-1, 1]), "Left-movers, then right-movers."),
            axis("resolved_species", resolved, "The species whose transfers are kept apart."),
        ]
        return Schema(
            [
                axis("group", np.array(groups), "The jackknife group over which a row is summed."),
                axis("realisation", realisations, "The index i of the random stream (seed, i)."),
                axis("kept", self.kept(realisations), "The realisations whose trajectories are stored."),
                axis("time", self.setup.times, "The measured times."),
                *(of_particles if last_listed else ()),
                *self._declared,
            ]
        )

    @cached_property
    def _shapes(self) -> dict[str, tuple[Dataset, tuple[int, ...]]]:
        schema = self.schema(range(0), [])
        return {name: (dataset, schema.shape(name)) for name, dataset in schema.datasets.items()}

    def record(
        self,
        realisations: range,
        load_state: Callable[[int], State],
        after_each: Callable[[], object] = lambda: None,
    ) -> Columns:
        """The rows of every dataset for these realisations, which make up one group."""
        counts = {"group": 1, "realisation": len(realisations), "kept": len(self.kept(realisations))}
        rows = {
            name: np.zeros((counts.get(dataset.axes[0], shape[0]), *shape[1:]), dataset.dtype)
            for name, (dataset, shape) in self._shapes.items()
        }
        users = [
            each
            for entry, each in self.by_entry.items()
            if entry.is_users and not isinstance(each, FunctionMean)
        ]
        guarded: Columns = {name: values.view(Unmasking) for name, values in rows.items()} if users else rows
        for observable in self.observables:
            observable.rows = guarded if observable in users else rows
        observers = series_observers(self.observables, self.view)
        with plugins.blaming():
            waiting, ready = iter(realisations), deque[Realisation]()
            for row in range(len(realisations)):
                ready = ready or self._set_up(waiting, load_state)
                self._follow(ready.popleft(), row, observers)
                after_each()
            for observable in self.observables:
                observable.finish()
        return rows

    def _set_up(self, indices: Iterator[int], load_state: Callable[[int], State]) -> deque[Realisation]:
        """The next few realisations, made together since following one empties the processor's cache."""
        ready, particles = deque[Realisation](), 0
        for index in islice(indices, _SET_UP_TOGETHER):
            ready.append(self.setup.source.realisation(self.setup, index, load_state))
            if (particles := particles + ready[-1].particles) > SERIES_ENTRIES:
                break
        return ready

    def _follow(self, realisation: Realisation, row: int, observers: list[Callable[[Series], None]]) -> None:
        for observable in self.observables:
            observable.begin(realisation, row)
        for series in realisation.series(row, self.setup.times, self._needs_spins):
            for observe in observers:
                observe(series)
        # Or two realisations would be in memory while the next one is set up.
        for observable in self.observables:
            if vars(observable).get("realisation") is realisation:
                del observable.realisation
