"""A finished run as xarray objects with named axes. Nothing large is read until it is used."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from solitongas import lazy
from solitongas.errors import InputError, read_failure
from solitongas.layout import delta_label
from solitongas.model import Model
from solitongas.tables import COUNTERS, TableReader

_CLAIM_NUMBERS = ("delta", "predicted", "measured", "error", "tolerance", "allowance", "cutoff")


def load(output: str | os.PathLike[str]) -> "Results":
    """Open the finished run in the folder `output`. docs/data.md describes what it holds."""
    return Results(Path(output).expanduser().resolve())


class Results:
    """A finished run. No file stays open, and each read checks that the run and its files are unchanged."""

    def __init__(self, output: Path) -> None:
        self.output = output
        #: The tables as pandas reads them, the claims as a list, and the run's config.
        self.tables = TableReader(output)
        #: Every config key that shaped a number.
        self.parameters: dict[str, Any] = self.tables.summary["config"]
        #: The version of solitongas that made the tables.
        self.version = self.tables.version
        self.deltas = tuple(sorted(self.tables.config.deltas))
        #: The tables by name.
        self.estimates: Mapping[str, xr.Dataset] = _Estimates(self.tables)
        self._aggregates = lazy.AggregateFiles(self.tables)
        self._kept = _Kept(self.tables)

    def __repr__(self) -> str:
        deltas, realisations = ", ".join(map(delta_label, self.deltas)), self.tables.config.realisations
        return f"<solitongas run in {self.output}: {realisations} realisations at Δ = {deltas}>"

    def model(self, delta: float) -> Model:
        """The gas that was run at this Δ."""
        return self.tables.config.model(self._known(delta))

    @property
    def transfers(self) -> xr.Dataset:
        """δm by delta, realisation, time and cut: `by_species`, and the `remainder` of all larger species."""
        return self._kept.get("transfers", self._open_transfers)

    @property
    def trajectories(self) -> xr.Dataset:
        """The positions and displacements of the kept realisations, by delta, realisation, time, particle."""
        return self._kept.get("trajectories", self._open_trajectories)

    @property
    def claims(self) -> xr.Dataset:
        """The verdicts, along the axis `claim`, which holds their numbers."""
        return self._kept.get("claims", self._read_claims)

    def aggregate(self, delta: float) -> xr.Dataset:
        """Everything in the HDF5 file of one Δ, under the file's own names."""
        delta = self._known(delta)
        with self._aggregates.open(delta) as reader:
            constants = {name: lazy.constant(reader, name) for name in reader.constant_names()}
            names = {name: name for name in reader.dataset_names()}
        return lazy.open_stacked(self._aggregates, (delta,), names).isel(delta=0).assign_coords(constants)

    def _known(self, delta: Any) -> float:
        """A label taken from a result is an array without axes."""
        with suppress(TypeError, ValueError):
            if (number := float(np.asarray(delta).item())) in self.deltas:
                return number
        raise InputError(f"delta must be one of this run's, {list(self.deltas)}, got {delta!r}")

    def _open_transfers(self) -> xr.Dataset:
        names = {"transfers": "by_species", "transfer_remainder": "remainder"}
        stacked = lazy.open_stacked(self._aggregates, self.deltas, names)
        positions = []
        for delta in self.deltas:
            with self._aggregates.open(delta) as reader:
                positions.append(reader.constant("cut"))
        # An open window, and so the places of its cuts, differ from one Δ to the next.
        cuts = {"cut": np.arange(len(positions[0])), "cut_position": (("delta", "cut"), np.array(positions))}
        return stacked.rename(resolved_species="species").assign_coords(cuts)

    def _open_trajectories(self) -> xr.Dataset:
        names = {
            f"trajectory_{name}": name for name in ("positions", "displacements", "species", "chirality")
        }
        stacked = lazy.open_stacked(self._aggregates, self.deltas, names)
        return stacked.rename(kept="realisation", trajectory_time="time")

    def _read_claims(self) -> xr.Dataset:
        if not (claims := self.tables.claims()):
            return xr.Dataset(coords={"claim": np.empty(0, int)})
        frame = pd.DataFrame(claims).set_index("number").rename_axis("claim")
        return _as_dataset(frame.astype({name: float for name in _CLAIM_NUMBERS if name in frame}))


class _Kept:
    """Datasets that are made once, and handed out for as long as the run is unchanged."""

    def __init__(self, tables: TableReader) -> None:
        self._tables = tables
        self._datasets: dict[str, xr.Dataset] = {}

    def get(self, name: str, make: Callable[[], xr.Dataset]) -> xr.Dataset:
        self._tables.require_unchanged()
        if name not in self._datasets:
            self._datasets[name] = make()
        return self._datasets[name]


class _Estimates(Mapping[str, xr.Dataset]):
    def __init__(self, tables: TableReader) -> None:
        self._tables, self._kept = tables, _Kept(tables)

    def __getitem__(self, name: str) -> xr.Dataset:
        return self._kept.get(name, lambda: self._read(name))

    def __contains__(self, name: object) -> bool:
        return name in self._tables.axes

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables.axes)

    def __len__(self) -> int:
        return len(self._tables.axes)

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self)}>"

    def _read(self, name: str) -> xr.Dataset:
        frame, axes = self._tables.table(name), list(self._tables.axes[name])
        if axes[-1] in COUNTERS:
            frame[axes[-1]] = frame.groupby(axes[:-1]).cumcount() if axes[:-1] else np.arange(len(frame))
        try:
            return _as_dataset(frame.set_index(axes))
        except ValueError as error:
            raise read_failure(self._tables.layout.table(name), error) from error


def _as_dataset(frame: pd.DataFrame) -> xr.Dataset:
    # Text as plain objects: xarray supports pandas' own string type only in part.
    texts = frame.select_dtypes(exclude=["number", "bool"]).columns
    dataset = xr.Dataset.from_dataframe(frame.astype(dict.fromkeys(texts, float if frame.empty else object)))
    # pandas hands out its arrays read-only.
    return dataset.copy(deep=True)
