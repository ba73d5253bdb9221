"""Functions that only the scripts of earlier releases call."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from solitongas._compat.moved import former


def aliases(module: str, **homes: str) -> Callable[[str], Any]:
    """A module's `__getattr__` that finds each of these names at its home within the package."""
    return lambda name: resolve_name(f"solitongas.{homes[name]}") if name in homes else former(module, name)


def fingerprint(parameters: Mapping[str, Any]) -> str:
    return json.dumps(parameters, sort_keys=True)


def restore_record(path: Path, kind: str) -> None:
    """Does nothing, since a file's own header is its only record."""
