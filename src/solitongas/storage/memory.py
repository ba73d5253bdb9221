"""An aggregate that is never written: arrays that are read as a `RowReader` reads a file."""

from collections.abc import Mapping

import numpy as np

from solitongas.arrays import Array, read_only, wide_type, widened
from solitongas.storage.schema import Schema


class MemoryRows:
    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        self._arrays = {
            name: np.zeros(schema.shape(name), dataset.dtype) for name, dataset in schema.datasets.items()
        }

    def add(self, rows: Mapping[str, Array], group: int, first: int) -> None:
        """The rows of one part, whose realisations start at `first`."""
        for name, values in rows.items():
            dataset = self.schema.datasets[name]
            if dataset.axes[0] == "group":
                dataset.add(self._arrays[name], group, values[0])
            else:
                self._arrays[name][first : first + len(values)] = values

    def dataset_names(self) -> list[str]:
        return list(self._arrays)

    def constant_names(self) -> list[str]:
        return list(self.schema.constants)

    def shape(self, name: str) -> tuple[int, ...]:
        return (self._arrays[name] if name in self._arrays else self.constant(name)).shape

    def constant(self, name: str) -> Array:
        return widened(np.array(self.schema.constants[name].values))

    def read(self, name: str, start: int = 0, stop: int | None = None) -> Array:
        return self._arrays[name][start:stop].astype(wide_type(self._arrays[name].dtype))

    def view(self, name: str) -> Array:
        """A whole dataset, read-only, without the copy that `read` makes."""
        return read_only(widened(self._arrays[name]))

    def close(self) -> None:
        """Nothing is open."""
