"""Compressing rows outside HDF5. Each rank does its own, so that the one that writes can keep up."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from zlib_ng import zlib_ng

from solitongas.arrays import Array

Shape = tuple[int, ...]

# Far below HDF5's limit of 4 GB, since a reader holds a chunk several times over.
_LARGEST_CHUNK = 16 << 20


class PackedRows(NamedTuple):
    """Consecutive rows from row `start` on, compressed for `RowWriter.write_packed`, with their checksums."""

    start: int
    #: The HDF5 chunks in the order of `corners`, as its shuffle and deflate filters would leave them.
    chunks: list[bytes]
    checksums: Array


def row_checksums(name: str, start: int, rows: Array) -> Array:
    """The checksum of each row. It equals that of `files.checksum`, but is quicker for many small rows."""
    kind = f"{rows.dtype.str}{(1, *rows.shape[1:])}"
    content = np.ascontiguousarray(rows).reshape(-1).view(np.uint8).data
    size = len(content) // max(1, len(rows))
    labels = (zlib_ng.crc32(f"{name}[{start + k}]{kind}".encode()) for k in range(len(rows)))
    sums = [zlib_ng.crc32(content[k * size : (k + 1) * size], label) for k, label in enumerate(labels)]
    return np.array(sums, dtype=np.uint32)


def is_shuffled(dtype: np.dtype[np.generic]) -> bool:
    """Whether values of this type get HDF5's shuffle filter, which puts bytes of equal rank together.

    That helps deflate: neighbours have equal high bytes, and floats that are whole numbers equal low ones
    too.
    """
    return dtype.itemsize > 1


def chunk_shape(row_shape: Shape, dtype: np.dtype[np.generic], rows_per_chunk: int) -> Shape:
    """The shape of a dataset's chunks: whole rows, or equal slices of a row that is too large."""
    shape = [rows_per_chunk, *row_shape]
    for axis in range(1, len(shape)):
        fitting = max(1, _LARGEST_CHUNK // (dtype.itemsize * math.prod(shape[axis + 1 :])))
        shape[axis] = math.ceil(shape[axis] / math.ceil(shape[axis] / fitting))
    return tuple(shape)


def corners(shape: Shape, chunk: Shape) -> Iterator[Shape]:
    """The first index of each chunk."""
    return itertools.product(*(range(0, size, step) for size, step in zip(shape, chunk, strict=True)))


def _deflate(rows: Array, corner: Shape, chunk: Shape) -> bytes:
    values = rows[tuple(slice(first, first + size) for first, size in zip(corner, chunk, strict=True))]
    if values.shape != chunk:
        # HDF5 stores a chunk at the edge in full.
        values = np.pad(values, [(0, size - found) for size, found in zip(chunk, values.shape, strict=True)])
    content = np.ascontiguousarray(values).reshape(-1, 1).view(np.uint8)
    # Looking for runs alone is faster than a full search, and finds as much here.
    compressor = zlib_ng.compressobj(level=1, strategy=zlib_ng.Z_RLE)
    return compressor.compress(content.T.tobytes()) + compressor.flush()


def inflate(packed: bytes, chunk: Shape, dtype: np.dtype[np.generic]) -> Array:
    """Undo deflate and shuffle on a stored chunk. HDF5's own filters take two or three times as long."""
    planes = np.frombuffer(zlib_ng.decompress(packed), np.uint8).reshape(dtype.itemsize, -1)
    values = np.empty(planes.shape[::-1], np.uint8)
    for byte, plane in enumerate(planes):
        values[:, byte] = plane
    return values.view(dtype).reshape(chunk)


def pack(name: str, start: int, rows: Array, rows_per_chunk: int = 1) -> PackedRows:
    """Compress rows, which must have the dataset's type, and fill whole chunks unless they are its last."""
    chunks = []
    if rows.size:
        chunk = chunk_shape(rows.shape[1:], rows.dtype, rows_per_chunk)
        chunks = [_deflate(rows, corner, chunk) for corner in corners(rows.shape, chunk)]
    return PackedRows(start, chunks, row_checksums(name, start, rows))


def joined(parts: list[PackedRows]) -> PackedRows:
    """Join packed rows into one piece. Each part must start where the one before it ends."""
    chunks = [chunk for part in parts for chunk in part.chunks]
    return PackedRows(parts[0].start, chunks, np.concatenate([part.checksums for part in parts]))
