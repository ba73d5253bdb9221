"""The tables and figures that a run makes, and the checks on its plug-ins before any job starts."""

from solitongas import figures, initial_states, observables, plugins
from solitongas.config import Config, plugin_keys


def table_names(config: Config) -> list[str]:
    return list(observables.table_axes(config))


def figure_names(config: Config) -> list[str]:
    return list(figures.for_run(config))


def _names_claimed(entry: plugins.Entry) -> set[tuple[str, str]]:
    """Tables and figures share one space of names, as a user's table gets a figure of its own name."""
    if entry.role == "initial_state":
        return {("initial state", entry.name)}
    tables = observables.kind_of(entry).table_axes if entry.role == "observable" else ()
    # Some file systems do not tell capitals from small letters.
    return {("observable, table or figure", name.casefold()) for name in (entry.name, *tables)}


def require_sound_names(config: Config) -> None:
    """Refuse plug-ins that do not load, an unknown initial state or key, and a name that two of them have."""
    own = plugins.entries(config.plugins)
    owners: dict[tuple[str, str], plugins.Entry] = {}
    for entry in own:
        for kind, name in sorted(_names_claimed(entry)):
            if not name.isidentifier():
                raise entry.error(f"{name!r} cannot name a file: use `def`, and letters, digits and _ only")
            if (owner := owners.setdefault((kind, name), entry)) is not entry:
                whose = f"{owner.file}, line {owner.line}"
                raise entry.error(f"the name {name} is taken by an {kind} of {whose}: choose another")
    used = [initial_states.chosen(config), *(entry for entry in own if entry.role != "initial_state")]
    plugin_keys.require_known(own, config)
    plugin_keys.require_unambiguous(used, config)
