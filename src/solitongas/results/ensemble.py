"""What `sg.ensemble` returns."""

from collections.abc import Mapping, Sequence, ValuesView
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from solitongas.config import Config
from solitongas.model import Model
from solitongas.results import labelled
from solitongas.results.tables import Labels


class Record(NamedTuple):
    """What a run would have written: its tables as rows, and the part of run.json that figures need."""

    config: Config
    summary: dict[str, Any]
    frames: Mapping[str, pd.DataFrame]
    axes: Mapping[str, Sequence[str]]
    labels: Mapping[str, Labels]
    #: The tables of users' functions and classes.
    own_tables: Sequence[str]


class _Values(dict[str, xr.DataArray]):
    """The kept values, as in `Results.values`. Called, it is the `values` that every mapping has."""

    tables: Mapping[str, xr.Dataset]

    def __call__(self) -> ValuesView[xr.Dataset]:
        return ValuesView(self.tables)


class Ensemble(dict[str, xr.Dataset]):
    """The tables that `ensemble` returns, by name, with the kept `values` and the `parameters`."""

    def __init__(
        self, tables: Mapping[str, xr.Dataset], values: Mapping[str, xr.DataArray], record: Record
    ) -> None:
        super().__init__(tables)
        self.values = kept = _Values(values)  # type: ignore[method-assign, assignment]
        kept.tables, self._record, self.parameters = self, record, dict(record.summary["config"])

    @property
    def estimates(self) -> Mapping[str, xr.Dataset]:
        """The tables, under the name that `Results` has for them."""
        return self

    def model(self, delta: float) -> Model:
        """The gas at one Δ, as in `Results`."""
        return self._record.config.model(labelled.known_delta(self._record.config, delta))

    def copy(self) -> "Ensemble":
        return Ensemble(self, vars(self)["values"], self._record)

    def __repr__(self) -> str:
        heading = f"<solitongas ensemble: {labelled.extent(self._record.config)}>"
        return labelled.summary(heading, self, vars(self)["values"])
