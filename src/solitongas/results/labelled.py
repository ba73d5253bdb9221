"""Tables and kept values as xarray objects, whether they come from files or from memory."""

import textwrap
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from solitongas.arrays import wide_type
from solitongas.config import Config
from solitongas.results.tables import COUNTERS, Labels
from solitongas.storage.layout import delta_label


def extent(config: Config) -> str:
    return f"{config.realisations} realisations at Δ = {', '.join(map(delta_label, sorted(config.deltas)))}"


def summary(heading: str, tables: Iterable[str], values: Iterable[str]) -> str:
    """What a notebook shows of a run or an ensemble."""
    lists = {"estimates": ", ".join(tables), "values": ", ".join(values)}
    lines = (
        textwrap.fill(f"  {key}: {names}", 100, subsequent_indent="    ")
        for key, names in lists.items()
        if names
    )
    return "\n".join([heading, *lines])


def as_dataset(frame: pd.DataFrame) -> xr.Dataset:
    # Text as plain objects: xarray supports pandas' own string type only in part.
    texts = frame.select_dtypes(exclude=["number", "bool"]).columns
    dataset = xr.Dataset.from_dataframe(frame.astype(dict.fromkeys(texts, float if frame.empty else object)))
    # pandas hands out its arrays read-only.
    return dataset.copy(deep=True)


def estimates(frame: pd.DataFrame, axes: Sequence[str], labels: Labels) -> xr.Dataset:
    types = frame.dtypes.items()
    frame = frame.astype({name: wide_type(dtype) for name, dtype in types if isinstance(dtype, np.dtype)})
    *others, last = axes
    if last in COUNTERS and last not in labels:
        frame[last] = frame.groupby(others).cumcount() if others else np.arange(len(frame))
    dataset = as_dataset(frame.set_index(list(axes)))
    return dataset.sel(labels) if labels else dataset


def kept_dataset(name: str) -> str:
    """What an aggregate calls the values of a function."""
    return f"{name}_values"


def kept_values(stored: xr.DataArray, name: str, labels: Labels) -> xr.DataArray:
    """In an aggregate, a function's name precedes those of its axes."""
    own = {axis: str(axis).removeprefix(f"{name}_") for axis in stored.dims[3:]}
    return stored.rename(own).assign_coords(labels).rename(name)
