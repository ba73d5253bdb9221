"""Functions that only the scripts of earlier releases call."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from solitongas._compat.moved import former
from solitongas.config import Config
from solitongas.figures.tables import mark_pale
from solitongas.stages import trial
from solitongas.theory import DomainWall

#: With `region: all`, the walls show once the fastest species has crossed this share of the box.
UNBIASED_SHARE_OF_BOX = 0.15


def aliases(module: str, **homes: str) -> Callable[[str], Any]:
    """A module's `__getattr__` that finds each of these names at its home within the package."""
    return lambda name: resolve_name(f"solitongas.{homes[name]}") if name in homes else former(module, name)


def fingerprint(parameters: Mapping[str, Any]) -> str:
    return json.dumps(parameters, sort_keys=True)


def restore_record(path: Path, kind: str) -> None:
    """Does nothing, since a file's own header is its only record."""


def mean_particles(config: Config) -> float:
    return config.mean_particles()


def cuts(config: Config) -> int:
    """The number of cuts whose transfers are stored for every realisation."""
    return len(config.boundary_at(config.deltas[0]).stored_cuts(config.cuts))


def predicted_steps(setup: Any) -> DomainWall | None:
    return setup.config.source_at().start.predicted_steps(setup.model)


def try_plugins(config: Config) -> None:
    """Run the user's code on the first realisations."""
    trial.returned(config, config.deltas[:1])


def echo_share(gas: Any, indices: Any) -> float:
    """The share of the window that has left the bulk by the last of these times."""
    source = gas.setup.source
    return 1 - source.bulk(float(gas.setup.times[indices].max())).width / source.window


def marked(gas: Any, rows: Any) -> Any:
    return mark_pale(rows, gas.boundary)
