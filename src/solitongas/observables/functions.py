"""Makes an observable of a user's function: its mean over the realisations, at each time."""

import math
from functools import cached_property

import numpy as np

from solitongas import plugins
from solitongas.arrays import Floats, unmasked
from solitongas.errors import brief
from solitongas.initial_states import Sampler
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, Observable
from solitongas.observables.snapshot import Realisation, Snapshot
from solitongas.storage.schema import Constant, Dataset, axis


class FunctionMean(Observable):
    entry: plugins.Entry

    def _value(self, snapshot: Snapshot) -> Floats:
        with plugins.blaming(self.entry):
            returned = self.entry.declared(snapshot)
            value = np.asarray(unmasked(returned))
        if value.dtype.kind not in "biuf" or value.size == 0:
            shown = brief(returned)
            raise self.entry.error(f"it must return a real number or an array of them, and returned {shown}")
        return value.astype(float)

    @cached_property
    def _shape(self) -> tuple[int, ...]:
        """That of realisation 0 at t = 0, which every rank can find by itself."""
        first = Realisation(self.setup, 0, Sampler(self.setup.config)(0))
        return self._value(Snapshot(first, 0, 0)).shape

    def declare(self) -> list[Constant | Dataset]:
        name = self.entry.name
        index = [axis(f"{name}_index", range(math.prod(self._shape)), "The place in the flattened array.")]
        index = index if self._shape else []
        axes = ("group", "time", *(each.name for each in index))
        return [
            *index,
            Dataset(f"{name}_sum", axes, "f8", f"The sum over realisations of what {name} returned."),
            Dataset(f"{name}_count", axes, "i8", "The realisations in that sum, which leaves out NaN."),
        ]

    def observe(self, snapshot: Snapshot) -> None:
        value, name = self._value(snapshot), self.entry.name
        where = f"at t = {snapshot.time:g} of realisation {snapshot.realisation.index}"
        if value.shape != self._shape:
            raise self.entry.error(
                f"its result must keep one shape, but had {self._shape} at first and {value.shape} {where}"
            )
        if np.isinf(value).any():
            raise self.entry.error(f"it returned an infinity {where}. Return NaN where there is no value")
        value = value.ravel() if self._shape else value
        self.rows[f"{name}_sum"][0, snapshot.time_index] += np.nan_to_num(value)
        self.rows[f"{name}_count"][0, snapshot.time_index] += ~np.isnan(value)

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        name = self.entry.name
        mean = jackknife.ratio(aggregate.replicates(f"{name}_sum"), aggregate.replicates(f"{name}_count"))
        time, *index = np.indices(mean.shape[1:]).reshape(mean.ndim - 1, -1)
        labels = {"time": self.setup.times[time]} | ({"index": index[0]} if index else {})
        return {name: labels | jackknife.columns(mean=mean)}


def from_function(entry: plugins.Entry) -> type[Observable]:
    return type(entry.name, (FunctionMean,), {"entry": entry, "table_axes": {entry.name: ("time", "index")}})
