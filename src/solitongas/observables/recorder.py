"""Runs realisations past all observables."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from solitongas import plugins
from solitongas.arrays import Unmasking
from solitongas.config.batches import resolved_species
from solitongas.dynamics.state import State
from solitongas.observables import for_run
from solitongas.observables.base import Columns, Observable, SeriesObservable
from solitongas.observables.setup import Setup
from solitongas.observables.snapshot import Realisation
from solitongas.storage.schema import Constant, Dataset, Schema, axis


def _inherits_observing(observable: Observable, base: Any) -> bool:
    own = (getattr(method, "__func__", None) for method in (observable.observe, observable.measure))
    return tuple(own) == (base.observe, base.measure)


class Recorder:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.by_entry: dict[plugins.Entry, Observable] = {}
        self._declared: list[Constant | Dataset] = []
        for entry, kind in for_run(setup.config).items():
            with plugins.blaming(entry):
                self.by_entry[entry] = kind(setup)
                self._declared += self.by_entry[entry].declare()
                if entry.digest:
                    self.schema(range(0), [])  # refuses a name that is taken, while it is known whose it is
        self.observables = list(self.by_entry.values())
        self._needs_spins = any(observable.needs_spins for observable in self.observables)

    def kept(self, realisations: range) -> range:
        """Those of `realisations` whose trajectories are stored."""
        return realisations[: max(0, self.setup.config.kept_trajectories - realisations.start)]

    def schema(self, realisations: range, groups: Sequence[int]) -> Schema:
        resolved = resolved_species(self.setup.config)
        return Schema(
            [
                axis("group", np.array(groups), "The jackknife group over which a row is summed."),
                axis("realisation", realisations, "The index i of the random stream (seed, i)."),
                axis("kept", self.kept(realisations), "The realisations whose trajectories are stored."),
                axis("time", self.setup.times, "The measured times."),
                axis("species", range(1, self.setup.model.s_max + 1), "The size s of a particle."),
                axis("chirality", np.array([-1, 1]), "Left-movers, then right-movers."),
                axis(
                    "resolved_species", range(1, resolved + 1), "The species whose transfers are kept apart."
                ),
                *self._declared,
            ]
        )

    def record(self, realisations: range, load_state: Callable[[int], State]) -> Columns:
        """The rows of every dataset for these realisations, which make up one group."""
        schema = self.schema(realisations, groups=[0])
        rows = {name: np.zeros(schema.shape(name), entry.dtype) for name, entry in schema.datasets.items()}
        users = [each for entry, each in self.by_entry.items() if entry.digest]
        guarded: Columns = {name: values.view(Unmasking) for name, values in rows.items()} if users else rows
        for observable in self.observables:
            observable.rows = guarded if observable in users else rows
        active = [each for each in self.observables if not _inherits_observing(each, Observable)]
        in_series = [each for each in active if _inherits_observing(each, SeriesObservable)]
        singly = [each for each in active if not _inherits_observing(each, SeriesObservable)]
        with plugins.blaming():
            for row, index in enumerate(realisations):
                self._follow(Realisation(self.setup, index, load_state(index)), row, in_series, singly)
            for observable in self.observables:
                observable.finish()
        return rows

    def _follow(
        self, realisation: Realisation, row: int, in_series: list[Any], singly: list[Observable]
    ) -> None:
        for observable in self.observables:
            observable.begin(realisation, row)
        for series in realisation.series(row, self.setup.times, self._needs_spins):
            for observable in in_series:
                observable.observe_series(series)
            for snapshot in series.snapshots() if singly else ():
                for observable in singly:
                    observable.observe(snapshot)
        # Or two realisations would be in memory while the next one is set up.
        for observable in self.observables:
            if vars(observable).get("realisation") is realisation:
                del observable.realisation
