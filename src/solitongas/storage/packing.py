"""Rows made ready for a compressed file by the rank that measured them, so that one writer can keep up."""

import zlib
from typing import NamedTuple

import numpy as np

from solitongas.arrays import Array
from solitongas.storage import files


class PackedRows(NamedTuple):
    start: int
    #: One HDF5 chunk for each row, as its shuffle and deflate filters would leave it.
    chunks: list[bytes]
    checksums: Array


def row_checksums(name: str, start: int, rows: Array) -> Array:
    sums = [files.checksum(f"{name}[{start + k}]", rows[k : k + 1]) for k in range(len(rows))]
    return np.array(sums, dtype=np.uint32)


def is_shuffled(dtype: np.dtype[np.generic]) -> bool:
    """Small integers have runs of equal high bytes. Our floats are either 0 or do not compress."""
    return dtype.kind == "i"


def _deflate(row: Array) -> bytes:
    content = np.ascontiguousarray(row).reshape(-1, 1).view(np.uint8)
    # Looking for runs alone is several times faster than a full search, and finds nearly as much here.
    compressor = zlib.compressobj(level=1, strategy=zlib.Z_RLE)
    return (
        compressor.compress((content.T if is_shuffled(row.dtype) else content).tobytes()) + compressor.flush()
    )


def pack(name: str, start: int, rows: Array) -> PackedRows:
    """`rows` must have the type of the dataset."""
    return PackedRows(start, [_deflate(row) for row in rows], row_checksums(name, start, rows))
