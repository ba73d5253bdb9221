"""The evolved batches and aggregates of any format, as today's code reads them."""

from typing import Any

import numpy as np

from solitongas.arrays import Array, widened
from solitongas.migrations.records import parameters
from solitongas.storage import files
from solitongas.storage.layout import Parameters
from solitongas.storage.rows import RowReader


class MeasurementReader(RowReader):
    """Format 1 labels its datasets in another way, and format 2 at first stored no moments of a function.

    A file of any format may lack the sums of the table spin_transport.
    """

    @property
    def parameters(self) -> Parameters:
        return parameters(self._recorded)

    def read(self, name: str, start: int = 0, stop: int | None = None) -> Array:
        """Sums that were not stored for all their realisations are NaN."""
        if name.endswith("spin_spread_sums") and name not in self._file:
            return np.full((*self.shape("group"), *self.shape("time")), np.nan)[start:stop]
        function, _, kind = name.rpartition("_")
        if self.format_version > 3 or kind != "moments" or f"{function}_count" not in self._file:
            return super().read(name, start, stop)
        counts = super().read(f"{function}_count", start, stop)
        if name in self._file and np.array_equal((stored := super().read(name, start, stop))[..., 0], counts):
            return stored
        means = super().read(f"{function}_sum", start, stop) / np.maximum(counts, 1)
        unknown = np.where(counts > 0, np.nan, 0)
        return np.stack([counts, means, unknown, unknown, unknown], axis=-1)

    def _labels(self, name: str) -> Any:
        with files.reading(self.path):
            if "labels" in (attributes := self._dataset(name).attrs):
                return super()._labels(name)
            # Not from `dims`, which crashes HDF5 when a read fails.
            axes = attributes["DIMENSION_LABELS"] if self.shape(name) else ()
            return {"axes": axes, "description": attributes["description"]}


class WideReader(MeasurementReader):
    """For the analysis: integers come with 64 bits, however they are stored."""

    def read(self, name: str, start: int = 0, stop: int | None = None) -> Array:
        return widened(super().read(name, start, stop))

    def constant(self, name: str) -> Array:
        return widened(super().constant(name))
