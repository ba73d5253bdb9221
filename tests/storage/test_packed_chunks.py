"""Chunks that were compressed outside HDF5, as HDF5 itself reads them."""

from unittest import mock

import h5py
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from solitongas.storage import packing
from solitongas.storage.packing import pack
from solitongas.storage.rows import RowReader, write_rows
from solitongas.storage.schema import Dataset, Schema, axis


@settings(derandomize=True, deadline=None)
@given(
    shape=st.lists(st.integers(1, 9), min_size=1, max_size=4),
    dtype=st.sampled_from(["i1", "i4", "f8"]),
    shares=st.booleans(),
    largest=st.integers(8, 2000),
)
def test_rows_of_any_shape_are_split_and_joined_again(tmp_path_factory, shape, dtype, shares, largest):
    axes = [axis(f"axis{k}", range(size), "") for k, size in enumerate(shape)]
    schema = Schema([*axes, Dataset("values", tuple(axis.name for axis in axes), dtype, "")])
    values, path = np.random.default_rng(1).normal(0, 30, shape).astype(dtype), tmp_path_factory.getbasetemp()
    if shares:
        with mock.patch("solitongas.storage.schema._BYTES_PER_SHARED_CHUNK", largest):
            schema.share_chunks("axis0")
    rows = schema.rows_per_chunk("values")
    with (
        mock.patch.object(packing, "_LARGEST_CHUNK", largest),
        write_rows(path / "chunks.h5", "test", {}, schema, packed=True) as writer,
    ):
        for start in range(0, len(values), 2 * rows):
            writer.write_packed("values", pack("values", start, values[start:][: 2 * rows], rows))
    with h5py.File(path / "chunks.h5") as file:
        np.testing.assert_array_equal(file["values"][()], values, strict=True)
        assert np.prod(file["values"].chunks) * values.itemsize <= largest
    with (
        RowReader(path / "chunks.h5", "test") as reader,
        mock.patch("solitongas.storage.rows._WORTH_INFLATING", 2),
    ):
        for start in range(len(values)):
            stop = min(start + 4, len(values))
            np.testing.assert_array_equal(reader.read("values", start, stop), values[start:stop], strict=True)
