"""The names of the stages, and the paths within an output folder.

The path of a batch or an aggregate holds a digest of all that shaped it. So a file that exists is current,
and two configs never write to the same path.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Parameters = dict[str, Any]

MPI_STAGES = ("sample", "evolve", "aggregate")
STAGES = (*MPI_STAGES, "statistics", "figures")
SAMPLES, EVOLVED, AGGREGATED = Path("samples"), Path("evolved"), Path("aggregated")
RUNS, UNFINISHED = Path("runs"), Path("unfinished")
PLUGIN_VALUES, PLUGIN_FILES = Path("plugins.json"), Path("plugin_files")
STORES = (SAMPLES, EVOLVED, AGGREGATED, RUNS, UNFINISHED, PLUGIN_FILES)
# These say which realisations a file holds, and go into its name.
_EXTENT = ("first", "stop", "realisations", "batch_size")


def delta_label(delta: float) -> str:
    """The shortest text that reads back as this Δ."""
    return repr(float(delta)).removesuffix(".0")


def batch_label(batch: range) -> str:
    return f"{batch.start}-{batch.stop}"


def parse_batch(label: str) -> range:
    first, stop = label.split("-")
    return range(int(first), int(stop))


def job_name(stage: str, delta: str | None = None, batch: str | None = None) -> str:
    return "_".join(filter(None, [stage, delta and f"delta{delta}", batch]))


def digest(content: object) -> str:
    """A short name for anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


def without_extent(parameters: Mapping[str, Any]) -> Parameters:
    """What a file's parameters share with those of the run's other batches, and of its aggregates."""
    return {name: value for name, value in parameters.items() if name not in _EXTENT}


def key_of(parameters: Mapping[str, Any]) -> str:
    return digest(without_extent(parameters))


def folder_of(parameters: Mapping[str, Any]) -> str:
    """The name of the folder of the files with these parameters. Samples serve every Δ."""
    prefix = f"delta{delta_label(parameters['delta'])}-" if "delta" in parameters else ""
    return prefix + key_of(parameters)


def path_of(parameters: Mapping[str, Any]) -> Path:
    """Where the sample, evolved batch or aggregate with these parameters belongs."""
    if "realisations" in parameters:
        name = f"realisations_{parameters['realisations']}_batch_{parameters['batch_size']}.h5"
        return AGGREGATED / folder_of(parameters) / name
    stage = EVOLVED if "delta" in parameters else SAMPLES
    return stage / folder_of(parameters) / f"batch_{parameters['first']}-{parameters['stop']}.h5"


def usage_path(job: str, key: str) -> Path:
    """The time, memory and ranks that a finished job took, as JSON."""
    return Path("logs", "usage", f"{job}_{key}.json")


@dataclass(frozen=True)
class Layout:
    """The files of one run. They lie in its folder under `RUNS`, and for the last run at the top too."""

    root: Path

    def aggregate(self, delta: str) -> Path:
        return self.root / "aggregates" / f"delta{delta}.h5"

    def table(self, name: str) -> Path:
        return self.root / "tables" / f"{name}.csv"

    def figure(self, name: str, suffix: str) -> Path:
        return self.root / "figures" / f"{name}.{suffix}"

    @property
    def summary(self) -> Path:
        """The format version, config and a few counts of the finished run, as JSON."""
        return self.root / "run.json"

    @property
    def claims(self) -> Path:
        return self.root / "claims.json"

    @property
    def report(self) -> Path:
        return self.root / "report.html"
