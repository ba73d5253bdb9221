"""An xarray backend over the aggregates of a run, which reads only the rows that are selected."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint

# Outside its public interface, but what xarray's guide to backends prescribes.
from xarray.core import indexing

from solitongas.arrays import Array, wide_type
from solitongas.errors import OtherParametersError, RunChangedError, StorageError, read_failure
from solitongas.migrations.measurements import WideReader
from solitongas.results.tables import TableReader
from solitongas.storage.layout import delta_label
from solitongas.storage.rows import RowReader

_BYTES_AT_ONCE = 8 << 20


class AggregateFiles:
    """Opens the aggregates of one run, and never those of a later one."""

    def __init__(self, tables: TableReader) -> None:
        self._tables = tables
        # A copy that has only the tables is still of use, so a missing aggregate is reported when it is read.
        self._found = {delta for delta in tables.aggregate_parameters if self._exists(delta)}
        for delta in sorted(self._found):
            self._reader(delta).close()

    @contextlib.contextmanager
    def open(self, delta: float) -> Iterator[RowReader]:
        try:
            with self._reader(delta) as reader:
                yield reader
        except StorageError as error:
            if isinstance(error, OtherParametersError) or (delta in self._found and not self._exists(delta)):
                raise RunChangedError.of(self._tables.layout.root, str(error)) from error
            raise
        finally:
            self._tables.require_unchanged()

    def _exists(self, delta: float) -> bool:
        path = self._tables.layout.aggregate(delta_label(delta))
        try:
            return path.exists()
        except OSError as error:
            raise read_failure(path, error) from error

    def _reader(self, delta: float) -> RowReader:
        path = self._tables.layout.aggregate(delta_label(delta))
        return WideReader(path, "aggregate", self._tables.aggregate_parameters[delta], exactly=True)


def open_stacked(files: AggregateFiles, deltas: tuple[float, ...], names: Mapping[str, str]) -> xr.Dataset:
    """Datasets of the aggregates, under the new `names` given, with a first axis of `deltas`."""
    # Without a cache, memory stays free and every read notices a rerun.
    return xr.open_dataset(files, engine=_Backend, cache=False, deltas=deltas, names=names)  # type: ignore[arg-type]


def constant(reader: RowReader, name: str) -> xr.Variable:
    return xr.Variable(reader.axes(name), reader.constant(name), {"description": reader.description(name)})


class _Backend(BackendEntrypoint):
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "deltas", "names")

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None, **wanted: Any) -> xr.Dataset:
        files, deltas = filename_or_obj, wanted["deltas"]
        variables = {}
        axes: dict[str, xr.Variable] = {}
        with files.open(deltas[0]) as reader:
            for name, new_name in wanted["names"].items():
                array = _StoredArray(files, deltas, name, reader.shape(name), reader.dtype(name))
                attributes = {"description": reader.description(name)}
                lazy = indexing.LazilyIndexedArray(array)
                variables[new_name] = xr.Variable(("delta", *reader.axes(name)), lazy, attributes)
                axes |= {axis: constant(reader, axis) for axis in reader.axes(name) if axis not in axes}
        return xr.Dataset(variables, {"delta": np.array(deltas, dtype=float), **axes})


class _StoredArray(BackendArray):
    """One dataset of several files. Checksums cover whole rows, so rows are read in blocks and then cut."""

    def __init__(
        self, files: AggregateFiles, deltas: tuple[float, ...], name: str, shape: tuple[int, ...], dtype: Any
    ) -> None:
        self._files, self._deltas, self._name = files, deltas, name
        self.shape, self.dtype = (len(deltas), *shape), wide_type(dtype)

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self.read)

    def read(self, key: tuple[Any, ...]) -> Array:
        files, rows, *inner = wanted = [
            np.arange(*index.indices(size)) if isinstance(index, slice) else np.atleast_1d(index)
            for index, size in zip(key, self.shape, strict=True)
        ]
        values = np.empty([len(indices) for indices in wanted], self.dtype)
        at_once = max(1, _BYTES_AT_ONCE // max(1, math.prod(self.shape[2:]) * self.dtype.itemsize))
        gaps = np.flatnonzero(np.diff(rows) != 1) + 1
        starts = np.union1d(gaps, np.arange(0, len(rows), at_once)).tolist()
        for position, file in enumerate(files):
            with self._files.open(self._deltas[file]) as reader:
                for start, stop in zip(starts, [*starts[1:], len(rows)], strict=False):
                    block = reader.read(self._name, int(rows[start]), int(rows[stop - 1]) + 1)
                    for axis, indices in enumerate(inner, 1):
                        block = block.take(indices, axis)
                    values[position, start:stop] = block
        return values[tuple(0 if isinstance(index, int | np.integer) else slice(None) for index in key)]
