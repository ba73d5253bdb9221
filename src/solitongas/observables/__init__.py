"""What is measured. A new quantity is a module in a folder here, with an `@observable` class.
It imports `initial_states` and all that lies below that."""

from collections.abc import Collection, Iterable
from functools import lru_cache

from solitongas import plugins
from solitongas.config import Config, plugin_keys
from solitongas.observables.base import Observable
from solitongas.observables.functions import from_function
from solitongas.observables.setup import Setup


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


def taken_by_plugins(config: Config) -> set[str]:
    """The names that a run's plug-ins use, which our tables give way to."""
    return plugins.taken_names(plugins.entries(config.plugins))


def tables_of(entry: plugins.Entry, taken: Collection[str]) -> dict[str, tuple[str, ...]]:
    """The tables that an observable makes, with their axes. Ours give way to users' `taken_names`."""
    return {
        name: axes for name, axes in kind_of(entry).table_axes.items() if entry.is_users or name not in taken
    }


def with_partners(wanted: Iterable[plugins.Entry], config: Config) -> list[plugins.Entry]:
    """Those of a run's observables that are wanted, or that these work with, in the order of the run."""
    applying = [entry for entry in known(config) if kind_of(entry).applies_to(config)]
    needed = list(wanted)
    for entry in needed:  # It grows as it goes.
        partners = kind_of(entry).works_with
        needed += [each for each in applying if each.name in partners and each not in needed]
    return [entry for entry in applying if entry in needed]


def for_run(config: Config) -> dict[plugins.Entry, type[Observable]]:
    """The observables that a run measures. One of ours is left out if plug-ins have taken all its tables."""
    taken = taken_by_plugins(config)
    applying = (entry for entry in known(config) if kind_of(entry).applies_to(config))
    wanted = [entry for entry in applying if tables_of(entry, taken) or not kind_of(entry).table_axes]
    return {entry: kind_of(entry) for entry in with_partners(wanted, config)}


def make(entry: plugins.Entry, setup: Setup) -> Observable:
    keys = plugin_keys.arguments(entry, setup.config) if isinstance(entry.declared, type) else {}
    return kind_of(entry)(setup, **keys)


def table_axes(config: Config, only_ours: bool = False) -> dict[str, tuple[str, ...]]:
    """The tables of a run, with the axes that follow `delta`."""
    taken = taken_by_plugins(config)
    entries = (entry for entry in for_run(config) if not (only_ours and entry.is_users))
    return {name: axes for entry in entries for name, axes in tables_of(entry, taken).items()}


def warnings_about(config: Config) -> list[str]:
    """What a run's plug-ins take from the package, and what of theirs has no effect."""
    own = plugins.entries(config.plugins)
    ours = table_axes(config.model_copy(update={"plugins": ()})) if own else {}
    found = [
        f"A plug-in has the name {name}, so the run lacks the package's table {name} and the figures of it."
        for name in sorted(plugins.taken_names(own).intersection(ours))
    ]
    return found + plugins.unused_decorators(config.plugins)
