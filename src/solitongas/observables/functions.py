"""Makes an observable of a user's function: its moments over the realisations, at each time."""

import json
import math
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from solitongas import plugins
from solitongas.arrays import Array, unmasked
from solitongas.config import plugin_keys
from solitongas.errors import brief
from solitongas.observables import jackknife
from solitongas.observables.base import Aggregate, Columns, Observable, stack
from solitongas.observables.labels import PLAIN, aligned, labels_of
from solitongas.observables.moments import POWERS, central_sums, from_central_sums, is_rough, pooled
from solitongas.observables.setup import Setup
from solitongas.observables.snapshot import Snapshot
from solitongas.storage.schema import Constant, Dataset, axis

# Values are gathered and then summed together, since every call of numpy has its price.
_GATHERED_VALUES = 1 << 18
# The jackknife takes some twenty arrays the size of the sums that it is given, so it is given few at a time.
_SUMS_AT_ONCE = 1 << 14
_TRIED_FOR_SHAPE = 16


def _is_left_out(value: Array) -> bool:
    """Whether it is a bare NaN, which stands for a NaN in every entry."""
    return value.ndim == 0 and math.isnan(value)


def _estimates(sums: Array, counts: Array, central: Array) -> Columns:
    """The columns of a table, from sums by group and row."""
    mean = jackknife.ratio(jackknife.replicates(sums), jackknife.replicates(counts))
    *_, variance, skewness, kurtosis = from_central_sums(central)
    estimates = jackknife.with_errors(mean=mean, variance=variance, skewness=skewness, kurtosis=kurtosis)
    return estimates | {"rough": is_rough(variance, kurtosis)}


class FunctionMean(Observable):
    entry: plugins.Entry
    needs_spins = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._function = partial(self.entry.declared, **plugin_keys.arguments(self.entry, setup.config))
        self._first_row = self._held = 0
        #: Those of its axes: the decorator's, or else its first value's.
        self.labels = dict(self.entry.axes)

    def _value(self, snapshot: Snapshot, is_first: bool = False) -> Array:
        try:
            returned = self._function(snapshot)
            if is_first:
                self.labels = labels_of(returned)
            value = np.asarray(
                unmasked(returned if type(returned) in PLAIN else aligned(returned, [*self.labels.items()]))
            )
        except (Exception, SystemExit) as error:
            error.add_note(f"It was raised {self._where(snapshot.time, snapshot.realisation.index)}.")
            with plugins.blaming(self.entry):
                raise
        if value.dtype.kind not in "biuf" or value.size == 0:
            shown = f"{brief(returned)} {self._where(snapshot.time, snapshot.realisation.index)}"
            raise self.entry.error(f"it must return a real number or an array of them, and returned {shown}")
        return value

    def _where(self, time: float, realisation: int) -> str:
        return f"at t = {time:g} of realisation {realisation}, at Δ = {self.setup.model.delta:g}"

    @cached_property
    def _shape(self) -> tuple[int, ...]:
        """The shape of a value: that of the axes, or of the first that is there, which any rank can find."""
        if self.entry.axes:
            return tuple(map(len, self.entry.axes.values()))
        setup = self.setup
        for index in range(_TRIED_FOR_SHAPE):
            realisation = setup.source.realisation(setup, index, setup.sampler)
            for time_index in (0, len(setup.times) - 1):
                first = Snapshot(realisation, 0, time_index, self.entry.name)
                if not _is_left_out(value := self._value(first, is_first=True)):
                    return value.shape
        return ()

    @cached_property
    def _gathered(self) -> Array:
        shape = len(self.setup.times), *self._shape
        return np.empty((max(1, _GATHERED_VALUES // math.prod(shape)), *shape))

    def declare(self) -> list[Constant | Dataset]:
        name, shape, own = self.entry.name, self._shape, []
        for key, labels in self.labels.items():
            values = range(len(labels)) if isinstance(labels[0], str) else labels
            own.append(axis(f"{name}_{key}", values, f"The axis {key} of {name}."))
        if shape and not own:
            own.append(axis(f"{name}_index", range(math.prod(shape)), "The place in the flattened array."))
        # Analysing a run must not call the function, so the labels that it gave are stored.
        text = np.frombuffer(json.dumps(self.labels).encode(), np.uint8)
        found = axis(f"{name}_found_labels", text, "The bytes of its labels, in JSON.")
        axes = ("time", *(each.name for each in own))
        central = "The count, the mean, and the sums of the powers 2 to 4 about the mean."
        kept = Dataset(f"{name}_values", ("realisation", *axes), "f8", f"What {name} returned.")
        return [
            *own,
            *([found] if self.labels and not self.entry.axes else []),
            axis("function_moment", range(POWERS), "The order of a moment."),
            Dataset(
                f"{name}_sum", ("group", *axes), "f8", f"The sum over realisations of what {name} returned."
            ),
            Dataset(
                f"{name}_count", ("group", *axes), "i8", "The realisations in that sum, which leaves out NaN."
            ),
            Dataset(f"{name}_moments", ("group", *axes, "function_moment"), "f8", central, merge=pooled),
            *([kept] if self.entry.keep else []),
        ]

    def observe(self, snapshot: Snapshot) -> None:
        value, index = self._value(snapshot), snapshot.realisation.index
        if value.shape != self._shape and not _is_left_out(value):
            at_first = "its axes have" if self.entry.axes else "at first it had"
            raise self.entry.error(
                f"its result must keep one shape: {at_first} {self._shape}, and it had {value.shape} "
                f"{self._where(snapshot.time, index)}"
            )
        if snapshot.row - self._first_row >= len(self._gathered):
            self._add_gathered()
            self._first_row = snapshot.row
        slot = snapshot.row - self._first_row
        if slot >= self._held:
            self._gathered[slot], self._held, self._first_index = np.nan, slot + 1, index - slot
        self._gathered[slot, snapshot.time_index] = value

    def finish(self) -> None:
        self._add_gathered()
        self._first_row = 0

    def _add_gathered(self) -> None:
        if not self._held:
            return
        name, rows = self.entry.name, self.rows
        values = self._gathered[: self._held].reshape(self._held, *rows[f"{name}_sum"].shape[1:])
        self._held = 0
        if np.isinf(values).any():
            slot, k, *_ = np.argwhere(np.isinf(values))[0]
            where = self._where(self.setup.times[k], self._first_index + slot)
            raise self.entry.error(f"it returned an infinity {where}. Return NaN where there is no value")
        central = central_sums(values)
        rows[f"{name}_sum"][0] += np.nansum(values, axis=0)
        rows[f"{name}_count"][0] += central[..., 0].astype(np.int64)
        rows[f"{name}_moments"][0] = pooled(rows[f"{name}_moments"][0], central)
        if self.entry.keep:
            rows[f"{name}_values"][self._first_row :][: len(values)] = values

    def tables(self, aggregate: Aggregate) -> dict[str, Columns]:
        name, reader = self.entry.name, aggregate.reader
        read = getattr(reader, "view", reader.read)
        sums, counts = read(f"{name}_sum"), read(f"{name}_count")
        stored = [sums.reshape(len(sums), -1), counts.reshape(len(sums), -1)]
        stored.append(read(f"{name}_moments").reshape(len(sums), -1, POWERS))
        # No slice has a single row, which numpy would sum in another order.
        edges = [*range(0, max(1, sums[0].size - 1), max(2, _SUMS_AT_ONCE // len(sums))), None]
        estimates = stack(_estimates(*(each[:, a:b] for each in stored)) for a, b in pairwise(edges))
        if f"{name}_found_labels" in reader.constant_names():
            self.labels = json.loads(reader.constant(f"{name}_found_labels").astype(np.uint8).tobytes())
        axes = self.labels or ({"index": list(range(counts.shape[2]))} if counts.ndim > 2 else {})
        places = np.indices(counts.shape[1:]).reshape(counts.ndim - 1, -1)
        labels = {"time": self.setup.times, **axes}.items()
        columns = {key: np.array(values)[place] for (key, values), place in zip(labels, places, strict=True)}
        # An axis of the user's may be called `rough`, and keeps that name.
        return {name: columns | {key: values for key, values in estimates.items() if key not in columns}}


def from_function(entry: plugins.Entry) -> type[Observable]:
    table_axes = {entry.name: ("time", *(entry.axes or ["index"]))}
    return type(entry.name, (FunctionMean,), {"entry": entry, "table_axes": table_axes})
