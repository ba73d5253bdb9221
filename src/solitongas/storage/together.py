"""Writing one file from all ranks, through the mpio driver."""

import contextlib
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from solitongas.arrays import Array
from solitongas.errors import StorageError, system_error_number
from solitongas.storage import files
from solitongas.storage.atomic import FULL_DISK, replacing, reserve, write_failure
from solitongas.storage.packing import row_checksums
from solitongas.storage.rows import RowReader, RowWriter, lay_out
from solitongas.storage.schema import Schema

#: A dataset, the first row, and the rows from there on.
Piece = tuple[str, int, Array]

# Extra disk space to claim, for the chunk indices and for values that deflate makes larger.
_SPARE_BYTES, _SPARE_SHARE = 1 << 20, 0.02
# HDF5 writes its metadata once so much has changed. Before 1.14.3 it fails or hangs if that happens within
# a collective write. So it gets the highest limit that it allows, and is flushed between rounds long before.
_MOST_CHANGED_METADATA, _CHUNKS_BETWEEN_FLUSHES = 32 << 20, 1 << 14


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    """Turn an error of parallel HDF5 in the block into one that names the file and the way around it."""
    try:
        yield
    except (OSError, RuntimeError, StorageError) as error:
        if system_error_number(error) in FULL_DISK:
            raise write_failure(path, error) from error
        cause = "what it wrote does not read back" if isinstance(error, StorageError) else str(error)
        raise StorageError(
            f"parallel HDF5 {files.hdf5_version()} failed to write {path.absolute()} "
            f"({' '.join(cause.split())}). Set SOLITONGAS_SERIAL_HDF5=1 and run the same command again: "
            "one rank then writes the same values. Finished batches are kept."
        ) from error


class JointWriter(RowWriter):
    """One rank's writer of a file that all ranks have open."""

    def __init__(self, file: h5py.File, path: Path, schema: Schema, communicator: Any) -> None:
        super().__init__(file, path, schema)
        self._file, self._communicator = file, communicator
        cache = file.id.get_mdc_config()
        cache.dirty_bytes_threshold = _MOST_CHANGED_METADATA
        file.id.set_mdc_config(cache)
        self._unflushed = _CHUNKS_BETWEEN_FLUSHES  # opening has touched every chunk
        self._transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
        self._transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
        self.written: list[tuple[str, int, int]] = []

    def write_round(self, pieces: list[Piece]) -> None:
        """Write at most one piece of each dataset. All ranks must call this together, even with no pieces.

        Each compresses its own chunks, and HDF5 then agrees on their places.
        """
        own = {name: (start, rows) for name, start, rows in pieces if len(rows)}
        sizes = self._communicator.allgather({name: rows.nbytes for name, (_, rows) in own.items()})
        with _writing(self._path):
            if self._unflushed >= _CHUNKS_BETWEEN_FLUSHES:
                self._file.flush()
                self._unflushed = 0
            self._make_room(sum(sum(each.values()) for each in sizes))
            for name, (dataset, checksums) in self._datasets.items():
                start, rows = own.get(name, (0, np.empty(0)))
                rows = np.ascontiguousarray(rows, dataset.dtype)
                if size := sum(each.get(name, 0) for each in sizes):
                    self._write_collectively(dataset, start, rows)
                    self._unflushed += 1 + size // (math.prod(dataset.chunks or [size]) * rows.itemsize)
                if len(rows):
                    checksums[start : start + len(rows)] = row_checksums(name, start, rows)
                    self.written.append((name, start, start + len(rows)))

    def _make_room(self, size: int) -> None:
        """Have rank 0 claim disk space for a round. A full disk within MPI-IO could hang the ranks."""
        if self._communicator.rank == 0:
            reserve(Path(self._file.filename), int(size * (1 + _SPARE_SHARE)) + _SPARE_BYTES)
        self._communicator.barrier()

    def _write_collectively(self, dataset: h5py.Dataset, start: int, rows: Array) -> None:
        """Take part in a collective write, even with no rows. h5py's indexing would skip that, and hang."""
        in_file, in_memory = dataset.id.get_space(), h5py.h5s.create_simple(rows.shape)
        if len(rows):
            in_file.select_hyperslab((start, *[0] * (rows.ndim - 1)), rows.shape)
        else:
            in_file.select_none()
            in_memory.select_none()
        dataset.id.write(in_memory, in_file, rows, dxpl=self._transfer)


@contextlib.contextmanager
def fill_together(
    path: Path, kind: str, parameters: Mapping[str, Any], schema: Schema, communicator: Any
) -> Iterator[JointWriter]:
    """Write a file from all ranks, each rank its own rows.

    Rank 0 lays it out alone, as MPI-IO cannot write the variable-length data of dimension scales.
    """
    with contextlib.ExitStack() as stack:
        scratch = None
        if communicator.rank == 0:
            scratch = stack.enter_context(replacing(path))
            with files.create(scratch, path, kind, parameters) as empty, files.writing(path):
                lay_out(empty, schema, packed=True)
            # Opening fills each chunk with compressed zeros.
            zeros = sum(schema.shape(name)[0] * (schema.row_bytes(name) // 200) for name in schema.datasets)
            reserve(scratch)
            reserve(scratch, zeros + _SPARE_BYTES)
        shared: Path = communicator.bcast(scratch)
        with _writing(path):
            file = h5py.File(shared, "r+", driver="mpio", comm=communicator)
            writer = JointWriter(file, path, schema, communicator)
        # Closing is collective: after an error the file stays open, and the job is aborted instead.
        yield writer
        with _writing(path):
            file.close()
            communicator.barrier()
            # MPI-IO can lose a write without a word, and this file may soon be the only copy of the work.
            with RowReader(shared, kind) as reader:
                for rows in writer.written:
                    reader.read(*rows)
        communicator.barrier()
        if scratch:
            os.truncate(scratch, scratch.stat().st_size)  # gives back the room that was not used
