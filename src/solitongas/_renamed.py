"""Keeps the names of earlier releases working after they have moved."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any


def aliases(module: str, **homes: str) -> Callable[[str], Any]:
    """A `__getattr__` for `module`. Each home is "submodule:name" within the package, loaded on first use."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return resolve_name(f"solitongas.{homes[name]}")

    return find
