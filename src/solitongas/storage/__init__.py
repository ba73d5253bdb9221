"""The HDF5 files of a run. No other part of the package uses h5py."""

from solitongas.formats import FORMAT_VERSION, require_known_format
from solitongas.storage.files import has_parallel_hdf5, hdf5_version
from solitongas.storage.packing import PackedRows, pack
from solitongas.storage.rows import RowReader, RowWriter, write_rows
from solitongas.storage.schema import Constant, Dataset, Schema, axis, of_whole_batches
from solitongas.storage.states import StateReader, StoredState, write_states
from solitongas.storage.together import Piece, fill_together

__all__ = [
    "FORMAT_VERSION",
    "Constant",
    "Dataset",
    "PackedRows",
    "Piece",
    "RowReader",
    "RowWriter",
    "Schema",
    "StateReader",
    "StoredState",
    "axis",
    "fill_together",
    "has_parallel_hdf5",
    "hdf5_version",
    "of_whole_batches",
    "pack",
    "require_known_format",
    "write_rows",
    "write_states",
]
