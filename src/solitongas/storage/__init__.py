"""The HDF5 files of a run. No other part of the package uses h5py."""

from solitongas.formats import FORMAT_VERSION, require_known_format
from solitongas.storage.files import has_parallel_hdf5, hdf5_version
from solitongas.storage.packing import PackedRows, pack
from solitongas.storage.rows import RowReader, RowWriter, fill_together, write_rows
from solitongas.storage.schema import Constant, Dataset, Schema, axis
from solitongas.storage.states import StateReader, StoredState, write_states

__all__ = [
    "FORMAT_VERSION",
    "Constant",
    "Dataset",
    "PackedRows",
    "RowReader",
    "RowWriter",
    "Schema",
    "StateReader",
    "StoredState",
    "axis",
    "fill_together",
    "has_parallel_hdf5",
    "hdf5_version",
    "pack",
    "require_known_format",
    "write_rows",
    "write_states",
]
