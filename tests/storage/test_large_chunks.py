"""Chunks that are large enough to be decompressed outside HDF5, when they are not as a run stores them."""

import zlib

import h5py
import numpy as np
import pytest

from solitongas.errors import StorageError
from solitongas.storage.packing import pack
from solitongas.storage.rows import RowReader, write_rows
from solitongas.storage.schema import Dataset, Schema, axis

VALUES = np.arange(3 * 5000, dtype="i4").reshape(3, 5000) ** 2
AXES = [axis("row", range(3), ""), axis("column", range(5000), "")]
PLAIN = VALUES[1].tobytes()
SHUFFLED = VALUES[1].view("u1").reshape(-1, 4).T.tobytes()


def write(path, rows=3):
    schema = Schema([*AXES, Dataset("values", ("row", "column"), "i4", "")])
    with write_rows(path, "test", {}, schema, packed=True) as writer:
        writer.write_packed("values", pack("values", 0, VALUES[:rows]))
    return path


def with_middle_chunk(path, content, filter_mask=0):
    with h5py.File(write(path), "r+") as file:
        file["values"].id.write_direct_chunk((1, 0), content, filter_mask)
    return path


def read(path):
    with RowReader(path, "test") as reader:
        return reader.read("values")


@pytest.mark.parametrize(
    ("filter_mask", "content"),
    [(0b01, zlib.compress(PLAIN)), (0b10, SHUFFLED), (0b11, PLAIN)],
    ids=["shuffle", "deflate", "both"],
)
def test_a_chunk_that_was_stored_with_a_filter_skipped(tmp_path, filter_mask, content):
    path = with_middle_chunk(tmp_path / "skipped.h5", content, filter_mask)
    np.testing.assert_array_equal(read(path), VALUES, strict=True)


@pytest.mark.parametrize(
    "content",
    [zlib.compress(SHUFFLED)[:-9], b"not deflate", zlib.compress(PLAIN), zlib.compress(SHUFFLED + bytes(4))],
    ids=["cut short", "not compressed", "other values", "too long"],
)
def test_a_broken_chunk_is_named_as_damage(tmp_path, content):
    with pytest.raises(StorageError, match=r"broken\.h5 is damaged"):
        read(with_middle_chunk(tmp_path / "broken.h5", content))


def test_a_chunk_that_was_never_written_is_named_as_damage(tmp_path):
    with pytest.raises(StorageError, match=r"short\.h5 is damaged \(the checksum of 'values'"):
        read(write(tmp_path / "short.h5", rows=2))
