"""The records of any format, as today's code reads them. The files themselves are never rewritten.

- Format 1 averaged over the whole box, and has no spin field. Its run.json lists no tables and no checksums,
  and its tables round the times.
- Format 2 has no rapidities other than ±1. At first it stored only the sum and the count of a function.
- Format 3 nests some config keys under "solitongas", and its runs have no name.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from solitongas.config import Config
from solitongas.storage.layout import Layout, Parameters, digest

if TYPE_CHECKING:
    import pandas as pd

#: Up to format 3, a plug-in's parameter with one of these names was a key of its own.
LATER_KEYS = (
    "distribution_times",
    "tagged_species",
    "tagged_count",
    "point_charges",
    "densities",
    "rapidities",
    "wavenumbers",
    "signal_speeds",
    "flip_rate",
    "flip_exponent",
    "profile_edges",
)
_FORMAT_1_AXES = {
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


def parameters(recorded: Parameters) -> Parameters:
    """The parameters of a batch or an aggregate."""
    found = dict(recorded)
    found |= found.pop("solitongas", {})
    if found.get("observables", {}).get("InfiniteTransfer") == 1:
        others = {name: each for name, each in found["observables"].items() if name != "InfiniteTransfer"}
        found["observables"] = others | {"SpinCovariance": 1, "SpinTransfer": 1}
    return found


def summary(recorded: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The content of the run.json in `folder`. A checksum that was not recorded is None."""
    version, config, found = recorded["format_version"], dict(recorded["config"]), dict(recorded)
    if version == 1:
        config = {"region": "all"} | config
        present = (name for name in _FORMAT_1_AXES if Layout(folder).table(name).exists())
        found["tables"] = {name: {"axes": _FORMAT_1_AXES[name], "sha256": None} for name in present}
        found["claims"] = {"sha256": None}
    if version <= 3:
        nested = config.pop("solitongas", {})
        config = {
            f"plugin.{key}" if key in LATER_KEYS else key: value for key, value in config.items()
        } | nested
        if config.get("initial_state") == "independent_spins":  # Only a plug-in could have that name.
            config["initial_state"] = "plugin.independent_spins"
        found["name"] = digest(recorded)
        found["aggregates"] = [
            each | {"parameters": parameters(each["parameters"])} for each in recorded["aggregates"]
        ]
    if config["boundary"] == "open" and "signal_speeds" not in config:
        config["region"] = "bulk"  # Before that key came, an open sample was measured there in any case.
    # A key that came later has the default that changes nothing.
    return found | {"config": Config().shaping_values() | config}


def table(name: str, rows: pd.DataFrame, summary: dict[str, Any]) -> pd.DataFrame:
    """A table of the run with this `summary`."""
    if summary["format_version"] > 1 or name not in _FORMAT_1_AXES or "time" not in rows:
        return rows
    exact = summary["aggregates"][0]["parameters"]["times"]
    if name == "trajectories":
        exact = np.linspace(0, summary["config"]["t_max"], summary["config"]["trajectory_points"])
    return rows.assign(time=rows["time"].map({float(f"{t:.10g}"): t for t in exact}).fillna(rows["time"]))


def claim(recorded: dict[str, Any]) -> dict[str, Any]:
    """An entry of claims.json."""
    lacking = {"definition": "paper", "spin_field": None, "note": ""}
    return recorded | {key: value for key, value in lacking.items() if key not in recorded}
