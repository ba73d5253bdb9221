"""The tables and figures that a run makes, and the checks on its plug-ins before any job starts."""

from solitongas import figures, initial_states, observables, plugins
from solitongas.config import Config
from solitongas.observables.recorder import Recorder
from solitongas.observables.setup import Setup
from solitongas.observables.snapshot import Realisation, Snapshot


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
    """Refuse plug-ins that do not load, an unknown initial state, and any name that is taken."""
    offered = [*observables.offered(config), *initial_states.offered(config), *figures.offered(config)]
    owners: dict[tuple[str, str], plugins.Entry] = {}
    for entry in sorted(offered, key=lambda entry: (bool(entry.digest), entry.file, entry.line)):
        for kind, name in sorted(_names_claimed(entry)):
            owner = owners.setdefault((kind, name), entry)
            if entry.digest and not name.isidentifier():
                raise entry.error(f"{name!r} cannot name a file: use `def`, and letters, digits and _ only")
            if entry.digest and owner is not entry:
                whose = f"{owner.file}, line {owner.line}" if owner.digest else "solitongas"
                raise entry.error(f"the name {name} is taken by an {kind} of {whose}: choose another")
    initial_states.chosen(config)


def try_plugins(config: Config) -> None:
    """Run the user's code on the first realisation, and on the start of the second, whose size differs."""
    draw, own = initial_states.Sampler(config), plugins.entries(config.plugins, "observable")
    if not own and not initial_states.chosen(config).digest:
        return
    setup = Setup(config, config.deltas[0])
    recorder = Recorder(setup)
    with plugins.blaming(initial_states.chosen(config)):
        second = Realisation(setup, 1, draw(1))
    # Ours stay out: they are known to work, and trajectories would take long.
    tried = recorder.observables = [each for entry, each in recorder.by_entry.items() if entry.digest]
    recorder.record(range(1), draw)
    with plugins.blaming():
        for observable in tried:
            observable.begin(second, 0)
            observable.observe(Snapshot(second, 0, 0))
