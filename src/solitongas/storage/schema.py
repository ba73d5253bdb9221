"""What a file holds: named axes, constants, and datasets that are filled row by row."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solitongas.arrays import Array, wide_type
from solitongas.errors import InputError

#: The HDF5 group for the sums of an aggregate without its last batch, if that is not full.
WHOLE_BATCHES = "whole_batches"
# Reading one row costs its whole chunk, so chunks grow only if there would be more than `_FEW_CHUNKS`.
_BYTES_PER_SHARED_CHUNK, _LARGEST_SHARED_CHUNK, _FEW_CHUNKS = 128 << 10, 2 << 20, 1 << 13


def of_whole_batches(name: str) -> str:
    return f"{WHOLE_BATCHES}/{name}"


@dataclass(frozen=True)
class Constant:
    """An array that is known before anything is measured. An axis is a constant that lies along itself."""

    name: str
    axes: tuple[str, ...]
    values: Array | range
    description: str

    @property
    def is_axis(self) -> bool:
        return self.axes == (self.name,)


def axis(name: str, values: Any, description: str) -> Constant:
    """An axis for the datasets of an `Observable`, whose `~Observable.declare` returns both.

    A run has the axes ``group``, ``realisation``, ``kept``, ``time``, ``species`` and ``chirality`` already.

    Parameters
    ----------
    name : str
    values : array_like of numbers
        The labels along it.
    description : str
        It is stored with the axis.

    Returns
    -------
    object

    Examples
    --------
    >>> sg.axis("side", [-1, 1], "Left and right of x = 0.").values
    array([-1,  1])
    """
    return Constant(name, (name,), values if isinstance(values, range) else np.array(values), description)


@dataclass(frozen=True)
class Dataset:
    """An array that an `Observable` fills. A row is one index of its first axis.

    Parameters
    ----------
    name : str
        Its key in `Observable.rows`, and its name in the files.
    axes : tuple of str
        The names of its axes. The first is ``"group"``, ``"realisation"`` or ``"kept"``.
    dtype : str
        A numpy type, such as ``"f8"`` or ``"i8"``. Integers that are summed by group always get 64 bits.
    description : str
        It is stored with the array.
    merge : function, optional
        What joins two rows of one group, in place of their sum. A row of zeros stands for no realisations.

    Examples
    --------
    >>> sg.Dataset("crossings", ("group", "time"), "i8", "The sum over the realisations.").axes
    ('group', 'time')
    """

    name: str
    axes: tuple[str, ...]
    dtype: str
    description: str
    merge: Callable[[Array, Array], Array] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "axes", tuple(self.axes))
        if self.axes[:1] == ("group",) and wide_type(self.dtype) != self.dtype:
            object.__setattr__(self, "dtype", "i8")

    def add(self, total: Array, group: int, row: Array) -> None:
        """Add `row` to total[group] in place, or join the two with `merge` if the dataset has one."""
        if self.merge:
            total[group] = self.merge(total[group], row)
        else:
            total[group] += row


def _is_same_axis(first: Constant | Dataset, second: Constant | Dataset) -> bool:
    if not (isinstance(first, Constant) and isinstance(second, Constant)):
        return False
    alike = first.is_axis and second.is_axis and first.description == second.description
    return alike and np.array_equal(first.values, second.values)


class Schema:
    """The constants and datasets of a file.

    It refuses entries that contradict each other, since kernels trust these shapes and check no bounds.
    """

    def __init__(self, entries: list[Constant | Dataset]) -> None:
        seen: dict[str, Constant | Dataset] = {}
        for entry in entries:
            if entry.name in ("", ".", "checksums", WHOLE_BATCHES) or "/" in entry.name:
                raise InputError(f"{entry.name!r} cannot name a dataset or an axis: choose another name")
            if entry.name in seen and not _is_same_axis(seen[entry.name], entry):
                raise InputError(f"{entry.name!r} is declared twice, and not as one axis: rename one of them")
            seen[entry.name] = entry
        self.constants = {entry.name: entry for entry in entries if isinstance(entry, Constant)}
        self.datasets = {entry.name: entry for entry in entries if isinstance(entry, Dataset)}
        self._rows_per_chunk: dict[str, int] = {}
        for entry in entries:
            self._check_axes(entry)

    def _check_axes(self, entry: Constant | Dataset) -> None:
        for name in entry.axes:
            if name not in self.constants or not self.constants[name].is_axis:
                raise InputError(f"{entry.name!r} lies along {name!r}, which is not declared as an axis")
        if isinstance(entry, Dataset) and not entry.axes:
            raise InputError(f"{entry.name!r} needs a first axis, along which its rows lie")
        if isinstance(entry, Constant):
            found = (len(entry.values),) if isinstance(entry.values, range) else np.shape(entry.values)
            if found != (wanted := tuple(len(self.constants[name].values) for name in entry.axes)):
                raise InputError(f"{entry.name!r} has the shape {found}, but its axes give {wanted}")

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.constants[axis].values) for axis in self.datasets[name].axes)

    def row_bytes(self, name: str) -> int:
        return math.prod(self.shape(name)[1:]) * np.dtype(self.datasets[name].dtype).itemsize

    def along(self, axis: str) -> list[str]:
        """The datasets whose rows lie along `axis`."""
        return [name for name, dataset in self.datasets.items() if dataset.axes[0] == axis]

    def rows_per_chunk(self, name: str) -> int:
        return self._rows_per_chunk.get(self.datasets[name].axes[0], 1)

    def share_chunks(self, axis: str, edges: Iterable[int] = ()) -> None:
        """Let small rows along `axis` share a chunk of a packed file: each chunk costs time and room.

        A chunk begins at each of the rows `edges`.
        """
        rows, size = len(self.constants[axis].values), max(1, sum(map(self.row_bytes, self.along(axis))))
        chunk = min(max(_BYTES_PER_SHARED_CHUNK, rows * size // _FEW_CHUNKS), _LARGEST_SHARED_CHUNK)
        most, step = max(1, min(chunk // size, rows)), math.gcd(*edges)
        self._rows_per_chunk[axis] = next(count for count in range(most, 0, -1) if step % count == 0)

    def repeat_for_whole_batches(self, names: list[str]) -> None:
        """Declare a second copy of these datasets, for their sums without a last batch that is not full."""
        for name in names:
            self.datasets[of_whole_batches(name)] = replace(self.datasets[name], name=of_whole_batches(name))
