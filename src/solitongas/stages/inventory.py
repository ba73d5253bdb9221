"""The tables and figures that a run makes, and the checks on its plug-ins before any job starts."""

from solitongas import figures, initial_states, observables, plugins
from solitongas.config import Config, plugin_keys
from solitongas.stages import trial

# Free in release 167559b. A plug-in that has one keeps it, and ours gives way.
_LATER_NAMES = {"spincovariance", "spin_wall", "spin_profile", "spin_junction_transfer", "spin_junction"}
# Also free then, and ours only in an infinite gas.
_NAMES_IN_INFINITE_GAS = {"spin_covariance", "spin_shape"}


def table_names(config: Config) -> list[str]:
    return list(observables.table_axes(config))


def figure_names(config: Config) -> list[str]:
    return list(figures.for_run(config))


#: Those of a run in equilibrium without plug-ins.
TABLES, FIGURES = tuple(table_names(Config())), tuple(figure_names(Config()))


def _names_claimed(entry: plugins.Entry) -> set[tuple[str, str]]:
    """Tables and figures share one space of names, as a user's table gets a figure of its own name."""
    if entry.door == "initial_state":
        return {("initial state", entry.name)}
    tables = observables.kind_of(entry).table_axes if entry.door == "observable" else ()
    # Some file systems do not tell capitals from small letters.
    return {("observable, table or figure", name.casefold()) for name in (entry.name, *tables)}


def require_sound_names(config: Config) -> None:
    """Refuse plug-ins that do not load, an unknown initial state or key, and any name that is taken."""
    known = [*observables.known(config), *initial_states.known(config), *figures.known(config)]
    free = (
        _LATER_NAMES
        if "spin_covariance" in table_names(config.model_copy(update={"plugins": ()}))
        else _LATER_NAMES | _NAMES_IN_INFINITE_GAS
    )
    owners: dict[tuple[str, str], plugins.Entry] = {}
    for entry in sorted(known, key=lambda entry: (entry.is_users, entry.file, entry.line)):
        for kind, name in sorted(_names_claimed(entry)):
            if not entry.is_users and name in free:
                continue
            owner = owners.setdefault((kind, name), entry)
            if entry.is_users and not name.isidentifier():
                raise entry.error(f"{name!r} cannot name a file: use `def`, and letters, digits and _ only")
            if entry.is_users and owner is not entry:
                whose = f"{owner.file}, line {owner.line}" if owner.is_users else "solitongas"
                raise entry.error(f"the name {name} is taken by an {kind} of {whose}: choose another")
    initial_states.chosen(config)
    plugin_keys.require_known(known, config)


def try_plugins(config: Config) -> None:
    """Run the user's code on the first realisations."""
    trial.returned(config, config.deltas[:1])
