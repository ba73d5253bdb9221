"""What is measured. A new quantity is a module in a folder here, with an `@observable` class.
It imports `initial_states` and all that lies below that."""

from functools import lru_cache
from typing import Any

from solitongas import plugins
from solitongas._compat.moved import former
from solitongas.config import Config, plugin_keys
from solitongas.observables.base import Observable
from solitongas.observables.functions import from_function
from solitongas.observables.setup import Setup

__all__ = ["Observable", "for_run", "kind_of", "known", "make", "table_axes"]


def known(config: Config) -> list[plugins.Entry]:
    """Our observables and then those of the plug-ins, whether or not they apply to the run."""
    return plugins.built_in(__name__, "observable") + plugins.entries(config.plugins, "observable")


@lru_cache(maxsize=256)
def kind_of(entry: plugins.Entry) -> type[Observable]:
    if not isinstance(entry.declared, type):
        return from_function(entry)
    if not issubclass(entry.declared, Observable):
        raise entry.error("a class must be a subclass of sg.Observable")
    return entry.declared


def for_run(config: Config) -> dict[plugins.Entry, type[Observable]]:
    """The observables that apply to a run."""
    return {entry: kind_of(entry) for entry in known(config) if kind_of(entry).applies_to(config)}


def make(entry: plugins.Entry, setup: Setup) -> Observable:
    keys = plugin_keys.arguments(entry, setup.config) if isinstance(entry.declared, type) else {}
    return kind_of(entry)(setup, **keys)


def table_axes(config: Config) -> dict[str, tuple[str, ...]]:
    """The tables of a run, with the axes that follow `delta`."""
    return {name: axes for kind in for_run(config).values() for name, axes in kind.table_axes.items()}


def __getattr__(name: str) -> Any:
    """Our classes by their names, and as `OBSERVABLES` those of a run in equilibrium."""
    ours = {entry.name: kind for entry, kind in for_run(Config()).items()} if name[:1].isupper() else {}
    if name in (*ours, "OBSERVABLES"):
        return ours.get(name, tuple(ours.values()))
    return former(__name__, name)
