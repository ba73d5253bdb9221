"""A finished run as xarray objects with named axes. Nothing large is read until it is used."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import ValidationError
from xarray.backends import BackendArray
from xarray.core import indexing

from solitongas import storage
from solitongas.arrays import Array
from solitongas.config import Config
from solitongas.errors import InputError, StorageError
from solitongas.layout import Layout, delta_label
from solitongas.model import Model

_BYTES_AT_ONCE = 8 << 20

# "bin" and "row" are no columns: they count the rows that share all other labels.
_COUNTERS = ("bin", "row")
_TABLE_AXES = {
    "species": ("delta", "species", "time"),
    "species_theory": ("delta", "species"),
    "bands": ("delta", "first_species", "time"),
    "trajectories": ("delta", "particle", "time"),
    "displacement_distributions": ("delta", "species", "time", "bin"),
    "screening": ("delta", "species", "time"),
    "total_transfer": ("delta", "cutoff", "time"),
    "transfer_distributions": ("delta", "quantity", "species", "time", "bin"),
    "structure_factor": ("delta", "time", "bin"),
    "species_correlations": ("delta", "partner_ratio", "time"),
    "correlation_matrix": ("delta", "species", "partner"),
    "reference_curves": ("standardised",),
}
_CLAIM_NUMBERS = ("delta", "predicted", "measured", "error", "tolerance", "allowance", "cutoff")


def load(output: str | os.PathLike[str]) -> "Results":
    """Open the finished run in the folder `output`. docs/data.md describes what it holds."""
    return Results(Path(output).expanduser().resolve())


class Results:
    """A finished run. No file stays open, and each read checks the file's parameters and checksums."""

    def __init__(self, output: Path) -> None:
        self.output, self._layout = output, Layout(output)
        summary = _read_json(self._layout.summary)
        try:
            storage.require_known_format(self._layout.summary, summary["format_version"])
            self._config = Config.model_validate(summary["config"])
            #: Every config key that shaped a number.
            self.parameters: dict[str, Any] = summary["config"]
            #: The version of solitongas that made the tables.
            self.version: str = summary["package_version"]
            # As recorded, not derived again: a later version may derive them differently from the config.
            shown = {key: self.parameters[key] for key in ("seed", "realisations", "length", "s_max")}
            self._expected = {entry["delta"]: entry["parameters"] | shown for entry in summary["aggregates"]}
        except (KeyError, TypeError, ValidationError) as error:
            raise _unreadable(self._layout.summary, error) from error
        self.deltas = tuple(sorted(self._config.deltas))
        #: The tables by name.
        self.estimates: Mapping[str, xr.Dataset] = _Tables(self._layout)
        # A copy that has only the tables is still of use, so a missing aggregate is reported when it is read.
        for delta in self.deltas:
            if self._layout.aggregate(delta_label(delta)).exists():
                self._open(delta).close()

    def __repr__(self) -> str:
        deltas = ", ".join(map(delta_label, self.deltas))
        return f"<solitongas run in {self.output}: {self._config.realisations} realisations at Δ = {deltas}>"

    def model(self, delta: float) -> Model:
        """The gas that was run at this Δ."""
        return self._config.model(self._known(delta))

    @cached_property
    def transfers(self) -> xr.Dataset:
        """δm by delta, realisation, time and cut: `by_species`, and the `remainder` of all larger species."""
        names = {"transfers": "by_species", "transfer_remainder": "remainder"}
        positions = []
        for delta in self.deltas:
            with self._open(delta) as reader:
                positions.append(reader.constant("cut"))
        # An open window, and so the places of its cuts, differ from one Δ to the next.
        cuts = {"cut": range(len(positions[0])), "cut_position": (("delta", "cut"), np.array(positions))}
        stacked = self._stacked(self.deltas, names).rename(names).rename(resolved_species="species")
        return stacked.assign_coords(cuts)

    @cached_property
    def trajectories(self) -> xr.Dataset:
        """The positions and displacements of the kept realisations, by delta, realisation, time, particle."""
        names = {
            f"trajectory_{name}": name for name in ("positions", "displacements", "species", "chirality")
        }
        stacked = self._stacked(self.deltas, names).rename(names)
        return stacked.rename(kept="realisation", trajectory_time="time")

    def aggregate(self, delta: float) -> xr.Dataset:
        """Everything in the HDF5 file of one Δ, under the file's own names."""
        with self._open(self._known(delta)) as reader:
            constants = {name: _constant(reader, name) for name in reader.constant_names()}
            names = reader.dataset_names()
        return self._stacked((delta,), names).isel(delta=0).assign_coords(constants)

    @cached_property
    def claims(self) -> xr.Dataset:
        """The verdicts, along the axis `claim`, which holds their numbers."""
        try:
            frame = pd.DataFrame(_read_json(self._layout.claims)).set_index("number").rename_axis("claim")
            frame = frame.astype(dict.fromkeys(_CLAIM_NUMBERS, float))
        except (KeyError, ValueError) as error:
            raise _unreadable(self._layout.claims, error) from error
        return _as_dataset(frame)

    def _known(self, delta: float) -> float:
        if delta not in self.deltas:
            raise InputError(f"delta must be one of this run's, {list(self.deltas)}, got {delta!r}")
        return delta

    def _open(self, delta: float) -> storage.RowReader:
        path = self._layout.aggregate(delta_label(delta))
        return storage.RowReader(path, "aggregate", self._expected[delta])

    def _stacked(self, deltas: tuple[float, ...], names: Iterable[str]) -> xr.Dataset:
        """Datasets of the aggregates, with a first axis of `deltas`."""
        variables = {}
        axes: dict[str, xr.Variable] = {}
        with self._open(deltas[0]) as reader:
            for name in names:
                array = _StoredArray([partial(self._open, delta) for delta in deltas], reader, name)
                attributes = {"description": reader.description(name)}
                lazy = indexing.LazilyIndexedArray(array)
                variables[name] = xr.Variable(("delta", *reader.axes(name)), lazy, attributes)
                axes |= {axis: _constant(reader, axis) for axis in reader.axes(name) if axis not in axes}
        return xr.Dataset(variables, {"delta": np.array(deltas, dtype=float), **axes})


def _constant(reader: storage.RowReader, name: str) -> xr.Variable:
    return xr.Variable(reader.axes(name), reader.constant(name), {"description": reader.description(name)})


class _StoredArray(BackendArray):
    """One dataset of several files. Checksums cover whole rows, so rows are read in blocks and then cut."""

    def __init__(
        self, openers: list[partial[storage.RowReader]], first: storage.RowReader, name: str
    ) -> None:
        self._openers, self._name = openers, name
        self.shape, self.dtype = (len(openers), *first.shape(name)), first.dtype(name)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        files, rows, *inner = wanted = [
            np.arange(*index.indices(size)) if isinstance(index, slice) else np.atleast_1d(index)
            for index, size in zip(key, self.shape, strict=True)
        ]
        values = np.empty([len(indices) for indices in wanted], self.dtype)
        at_once = max(1, _BYTES_AT_ONCE // max(1, math.prod(self.shape[2:]) * self.dtype.itemsize))
        gaps = np.flatnonzero(np.diff(rows) != 1) + 1
        starts = np.union1d(gaps, np.arange(0, len(rows), at_once)).tolist()
        for position, file in enumerate(files):
            with self._openers[file]() as reader:
                for start, stop in zip(starts, [*starts[1:], len(rows)], strict=False):
                    block = reader.read(self._name, int(rows[start]), int(rows[stop - 1]) + 1)
                    for axis, indices in enumerate(inner, 1):
                        block = block.take(indices, axis)
                    values[position, start:stop] = block
        return values[tuple(0 if isinstance(index, int | np.integer) else slice(None) for index in key)]


class _Tables(Mapping[str, xr.Dataset]):
    def __init__(self, layout: Layout) -> None:
        self._paths = {path.stem: path for path in sorted(layout.table("any").parent.glob("*.csv"))}
        self._read: dict[str, xr.Dataset] = {}

    def __getitem__(self, name: str) -> xr.Dataset:
        if name not in self._paths:
            raise KeyError(f"the run has no table {name!r}, only {', '.join(self)}")
        if name not in self._read:
            self._read[name] = _read_table(self._paths[name], _TABLE_AXES.get(name, ("row",)))
        return self._read[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self)}>"


def _read_table(path: Path, axes: tuple[str, ...]) -> xr.Dataset:
    labels = [axis for axis in axes if axis not in _COUNTERS]
    try:
        # Python's own float keeps the last digit of a Δ, by which people select.
        frame = pd.read_csv(path, converters={"delta": float}, dtype={"time": float})
        if axes[-1] in _COUNTERS:
            frame[axes[-1]] = frame.groupby(labels).cumcount() if labels else range(len(frame))
        return _as_dataset(frame.set_index(list(axes)))
    except (OSError, KeyError, ValueError) as error:
        raise _unreadable(path, error) from error


def _as_dataset(frame: pd.DataFrame) -> xr.Dataset:
    # Text as plain objects: xarray supports pandas' own string type only in part.
    texts = frame.select_dtypes(exclude="number").columns
    return xr.Dataset.from_dataframe(frame.astype(dict.fromkeys(texts, float if frame.empty else object)))


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise StorageError(
            f"{path.parent} holds no finished run, as {path.name} is missing: give a run's output folder, "
            "or finish the run with `solitongas run`."
        ) from None
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from error


def _unreadable(path: Path, cause: Exception) -> StorageError:
    return StorageError(
        f"{path} cannot be read ({type(cause).__name__}: {' '.join(str(cause).split())[:200]}). "
        "Delete it and run the workflow again: it will be made anew."
    )
