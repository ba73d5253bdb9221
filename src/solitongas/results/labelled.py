"""Tables and kept values as xarray objects, whether they come from files or from memory."""

import json
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from solitongas.arrays import unmasked, wide_type
from solitongas.config import Config
from solitongas.config.fields import KEYS
from solitongas.errors import InputError, brief
from solitongas.results.tables import COUNTERS, Labels
from solitongas.storage.layout import delta_label


def extent(config: Config) -> str:
    return f"{config.realisations} realisations at Δ = {', '.join(map(delta_label, sorted(config.deltas)))}"


def known_delta(config: Config, delta: Any) -> float:
    """One of the config's Δ. A label taken from a result is an array without axes."""
    with suppress(TypeError, ValueError):
        if (number := float(np.asarray(unmasked(delta)).item())) in config.deltas:
            return number
    raise InputError(f"delta must be one of this run's, {sorted(config.deltas)}, got {brief(delta)}")


def _is_netcdf_number(value: object) -> bool:
    return type(value) is float or (type(value) is int and abs(value) < 2**31)


def attributes(parameters: Mapping[str, Any], version: str) -> dict[str, Any]:
    """The keys that made a table, in types that every netCDF format holds: any other is written as JSON."""
    found: dict[str, Any] = {"solitongas_version": version}
    for key, value in parameters.items():
        if value not in (None, []):
            items = value if isinstance(value, list) else [value]
            is_plain = isinstance(value, str) or all(map(_is_netcdf_number, items))
            # scipy's writer would take a plug-in's key such as `mode` for a setting of its own.
            name = key if key in KEYS or key.startswith("plugin.") else f"plugin.{key}"
            found[name] = copy(value) if is_plain else json.dumps(value, ensure_ascii=False)
    return found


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
