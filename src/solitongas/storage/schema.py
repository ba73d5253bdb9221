"""What a file holds: named axes, constants, and datasets that are filled row by row."""

import math
from dataclasses import dataclass

import numpy as np

from solitongas.arrays import Array


@dataclass(frozen=True)
class Constant:
    """Values known before anything is measured. An axis is a constant that lies along itself."""

    name: str
    axes: tuple[str, ...]
    values: Array | range
    description: str

    @property
    def is_axis(self) -> bool:
        return self.axes == (self.name,)


def axis(name: str, values: Array | range, description: str) -> Constant:
    return Constant(name, (name,), values, description)


@dataclass(frozen=True)
class Dataset:
    """Measured values. A row is one index of the first axis, and has its own checksum."""

    name: str
    axes: tuple[str, ...]
    dtype: str
    description: str


class Schema:
    def __init__(self, entries: list[Constant | Dataset]) -> None:
        self.constants = {entry.name: entry for entry in entries if isinstance(entry, Constant)}
        self.datasets = {entry.name: entry for entry in entries if isinstance(entry, Dataset)}

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.constants[axis].values) for axis in self.datasets[name].axes)

    def row_bytes(self, name: str) -> int:
        return math.prod(self.shape(name)[1:]) * np.dtype(self.datasets[name].dtype).itemsize
