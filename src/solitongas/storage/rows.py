"""Files whose datasets are written and read in rows, each row with a checksum."""

import contextlib
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np
from zlib_ng import zlib_ng

from solitongas.arrays import Array
from solitongas.errors import StorageError
from solitongas.storage import files
from solitongas.storage.atomic import replacing
from solitongas.storage.packing import PackedRows, chunk_shape, corners, inflate, is_shuffled, row_checksums
from solitongas.storage.schema import WHOLE_BATCHES, Constant, Schema

_AXIS_BLOCK = 1 << 16
_DEFLATE_LEVEL = 1
# The values in a chunk, below which the calls from Python cost more than they save.
_WORTH_INFLATING = 4096


def _store_constant(file: h5py.File, constant: Constant) -> h5py.Dataset:
    values = constant.values
    if isinstance(values, range):
        # In blocks, since the axis of realisations grows with the campaign.
        stored = file.create_dataset(constant.name, (len(values),), "i8")
        for start in range(0, len(values), _AXIS_BLOCK):
            block = values[start : start + _AXIS_BLOCK]
            stored[start : start + _AXIS_BLOCK] = np.arange(block.start, block.stop, block.step)
    else:
        stored = file.create_dataset(constant.name, data=values)
        stored.attrs["checksum"] = files.checksum(constant.name, values)
    if constant.is_axis:
        stored.make_scale(constant.name)
    return stored


def _checksums_of(name: str) -> str:
    folder, slash, leaf = name.rpartition("/")
    return f"{folder}{slash}checksums/{leaf}"


def _create_dataset(
    file: h5py.File, name: str, shape: tuple[int, ...], dtype: str, rows_per_chunk: int | None = None
) -> h5py.Dataset:
    if rows_per_chunk and all(shape):
        chunks = chunk_shape(shape[1:], np.dtype(dtype), rows_per_chunk)
        shuffle = is_shuffled(np.dtype(dtype))
        filters = {"compression": _DEFLATE_LEVEL, "shuffle": shuffle}
        return file.create_dataset(name, shape, dtype, chunks=chunks, **filters)
    # Room is set aside now, so that ranks can later write on their own, with no change to the metadata.
    settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    settings.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    return file.create_dataset(name, shape, dtype, dcpl=settings)


def lay_out(file: h5py.File, schema: Schema, packed: bool) -> None:
    """Create all that a schema declares in a file: its constants, and empty datasets with their checksums."""
    made = {name: _store_constant(file, constant) for name, constant in schema.constants.items()}
    for name, dataset in schema.datasets.items():
        rows_per_chunk = schema.rows_per_chunk(name) if packed else None
        made[name] = _create_dataset(file, name, schema.shape(name), dataset.dtype, rows_per_chunk)
        _create_dataset(file, _checksums_of(name), schema.shape(name)[:1], "u4")
    for name, entry in (schema.constants | schema.datasets).items():
        made[name].attrs["description"] = entry.description
        # Once more as fixed-length text, which has a checksum. HDF5 can hang on the other kind if damaged.
        labels = {"axes": entry.axes, "description": entry.description}
        made[name].attrs["labels"] = np.bytes_(json.dumps(labels))
        for dimension, axis in zip(made[name].dims, entry.axes, strict=True):
            dimension.label = axis
            if axis != name:
                dimension.attach_scale(made[axis])


class RowWriter:
    """Writes rows and their checksums into a file that `lay_out` has prepared."""

    def __init__(self, file: h5py.File, path: Path, schema: Schema) -> None:
        self._path = path
        self._datasets = {name: (file[name], file[_checksums_of(name)]) for name in schema.datasets}
        self._shapes = {name: (each.shape[1:], each.chunks) for name, (each, _) in self._datasets.items()}

    def write(self, name: str, start: int, rows: Array) -> None:
        if len(rows) == 0:
            return
        dataset, checksums = self._datasets[name]
        rows = np.asarray(rows, dtype=dataset.dtype)
        with files.writing(self._path):
            dataset[start : start + len(rows)] = rows
            checksums[start : start + len(rows)] = row_checksums(name, start, rows)

    def write_packed(self, name: str, rows: PackedRows) -> None:
        if not (count := len(rows.checksums)):
            return
        (dataset, checksums), (row_shape, chunk_size) = self._datasets[name], self._shapes[name]
        places = corners((count, *row_shape), chunk_size) if rows.chunks else ()
        with files.writing(self._path):
            for (row, *within), chunk in zip(places, rows.chunks, strict=True):
                dataset.id.write_direct_chunk((rows.start + row, *within), chunk)
            # Not by indexing, which takes h5py longer than the rest.
            in_file = checksums.id.get_space()
            in_file.select_hyperslab((rows.start,), (count,))
            checksums.id.write(h5py.h5s.create_simple((count,)), in_file, rows.checksums)


@contextlib.contextmanager
def write_rows(
    path: Path, kind: str, parameters: Mapping[str, Any], schema: Schema, packed: bool = False
) -> Iterator[RowWriter]:
    """Yield the writer of a new file, for one process. A `packed` file is compressed, for `write_packed`."""
    with replacing(path) as scratch, files.create(scratch, path, kind, parameters) as file:
        with files.writing(path):
            lay_out(file, schema, packed)
        yield RowWriter(file, path, schema)


def _read_chunk(dataset: h5py.Dataset, first: int, chunk: tuple[int, ...]) -> Array:
    """The rows of the chunk that begins at row `first`, decompressed outside HDF5 where that is possible."""
    # A chunk that is absent or broken is left to HDF5, which can also say what is wrong with it.
    with contextlib.suppress(OSError, RuntimeError, ValueError, zlib_ng.error):  # type: ignore[arg-type]
        skipped_filters, packed = dataset.id.read_direct_chunk((first, *[0] * len(chunk[1:])))
        if not skipped_filters:
            return inflate(packed, chunk, dataset.dtype)
    return np.asarray(dataset[first : first + chunk[0]])


def _read_rows(dataset: h5py.Dataset, start: int, stop: int) -> Array:
    """`dataset[start:stop]`, but faster. HDF5's own filters make an aggregate job 1.5 times as slow."""
    chunk: tuple[int, ...] = dataset.chunks or ()
    if math.prod(chunk) < _WORTH_INFLATING or not dataset.shuffle or chunk[1:] != dataset.shape[1:]:
        return np.asarray(dataset[start:stop])
    rows = np.empty((stop - start, *chunk[1:]), dataset.dtype)
    for first in range(start - start % chunk[0], stop, chunk[0]):
        values = _read_chunk(dataset, first, chunk)[max(0, start - first) : stop - first]
        rows[max(0, first - start) :][: len(values)] = values
    return rows


class RowReader:
    """Reads a file of the given kind, and refuses one with other parameters or a wrong checksum."""

    def __init__(
        self, path: Path, kind: str, expected: Mapping[str, Any] | None = None, exactly: bool = False
    ) -> None:
        self.path = path
        self._file, self.format_version, self._recorded = files.open_checked(path, kind)
        self._opened: dict[str, h5py.Dataset] = {}
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self.close)
            files.require_parameters(path, self.parameters, expected or {}, exactly)
            on_failure.pop_all()

    @property
    def parameters(self) -> dict[str, Any]:
        """The values that shaped the file."""
        return self._recorded

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    def _dataset(self, name: str) -> h5py.Dataset:
        if name not in self._opened:
            with files.reading(self.path):
                if name not in self._file:
                    raise StorageError(
                        f"{self.path.absolute()} has no dataset {name.removeprefix('checksums/')!r} "
                        f"among those measured: {', '.join(self.dataset_names()) or 'none'}."
                    )
                self._opened[name] = self._file[name]
        return self._opened[name]

    def dataset_names(self) -> list[str]:
        """The names of the measured datasets, which `read` takes."""
        with files.reading(self.path):
            return list(self._file["checksums"]) if "checksums" in self._file else []

    def constant_names(self) -> list[str]:
        """The names of the axes and other constants, which `constant` takes."""
        others = {"checksums", WHOLE_BATCHES, *self.dataset_names()}
        with files.reading(self.path):
            return [name for name in self._file if name not in others]

    def has_whole_batches(self) -> bool:
        """Whether this aggregate also holds its sums without its last batch, because that is not full."""
        with files.reading(self.path):
            return WHOLE_BATCHES in self._file

    def shape(self, name: str) -> tuple[int, ...]:
        with files.reading(self.path):
            return tuple(self._dataset(name).shape)

    def dtype(self, name: str) -> np.dtype[Any]:
        return np.dtype(self._dataset(name).dtype)

    def axes(self, name: str) -> tuple[str, ...]:
        return tuple(self._labels(name)["axes"])

    def description(self, name: str) -> str:
        return str(self._labels(name)["description"])

    def _labels(self, name: str) -> Any:
        with files.reading(self.path):
            return json.loads(self._dataset(name).attrs["labels"])

    def constant(self, name: str) -> Array:
        with files.reading(self.path):
            if name not in self._file or f"checksums/{name}" in self._file:
                raise StorageError(f"{self.path.absolute()} has no axis or constant {name!r}.")
            dataset = self._dataset(name)
            # Not `get`, which takes a failed read for an absent attribute.
            expected = dataset.attrs["checksum"] if "checksum" in dataset.attrs else None  # noqa: SIM401
            values = np.asarray(dataset[()])
        # An axis that only counts has no checksum.
        is_count = expected is None and values.dtype.kind == "i" and np.all(np.diff(values) == 1)
        if not is_count and files.checksum(name, values) != expected:
            raise files.damaged(self.path, f"the checksum of {name!r} does not match")
        return values

    def read(self, name: str, start: int = 0, stop: int | None = None) -> Array:
        """Rows `start` up to `stop` of a dataset, by default all, checked against their checksums."""
        with files.reading(self.path):
            checksums = self._dataset(_checksums_of(name))
            stop = len(checksums) if stop is None else stop
            if not 0 <= start <= stop <= len(checksums):
                raise StorageError(
                    f"{self.path.absolute()} has {len(checksums)} rows of {name!r}, not {start} up to {stop}."
                )
            rows, expected = _read_rows(self._dataset(name), start, stop), checksums[start:stop]
        if len(rows) != stop - start or not np.array_equal(row_checksums(name, start, rows), expected):
            raise files.damaged(self.path, f"the checksum of {name!r} does not match")
        return np.asarray(rows)
