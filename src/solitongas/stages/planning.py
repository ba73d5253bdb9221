"""Works out the `Plan` of a config, from its keys, its plug-ins and the package's code."""

from collections.abc import Callable
from pathlib import Path

from solitongas import figures, initial_states, observables, plugins
from solitongas.config import Config, plugin_keys
from solitongas.errors import InputError
from solitongas.initial_states.sizing import chosen_keys, sized
from solitongas.migrations import spellings
from solitongas.observables import confinement
from solitongas.runs import catalogue
from solitongas.runs.plan import Plan
from solitongas.stages import provenance
from solitongas.stages.review import Review
from solitongas.storage.layout import Parameters, delta_label, digest
from solitongas.version import analysis_code

_KEYS_AFTER_EVOLUTION = {
    "realisations",
    "batch_size",
    "species_cutoff",
    "shown_species",
    "plugins",
    "version",
}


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


def _as_stored(config: Config, chosen: set[str], output: Path) -> Config | None:
    """The config with the values that a stored run of it has taken from its state, for the `chosen` keys."""
    keys, free = provenance.of_statistics(config), chosen | _KEYS_AFTER_EVOLUTION
    for run in [
        *map(catalogue.as_stored, catalogue.finished_runs(output)),
        *catalogue.unfinished_runs(output),
    ]:
        if run.config.get("signal_speeds") and free.issuperset(catalogue.differing_keys(keys, run.config)):
            values = {key: run.config.get(key) for key in chosen}
            return config.with_chosen(
                **{k: tuple(v) if isinstance(v, list) else v for k, v in values.items()}
            )
    return None


def _sized(config: Config, output: Path, fits: Callable[[Config], bool]) -> Config:
    """A state that cannot be drawn here keeps the values of its stored run, which can then be analysed."""
    if not (chosen := chosen_keys(config, entry := initial_states.chosen(config))):
        return config
    if (stored := _as_stored(config, chosen, output)) and not fits(stored):
        return stored
    try:
        return sized(config, entry, fits)
    except InputError as error:
        if stored and plugins.is_own_exception(error):
            return stored
        raise


def make_plan(
    config: Config, output: Path, fits: Callable[[Config], bool] = lambda config: True
) -> tuple[Plan, Review]:
    """The plan, and the trial of the plug-ins behind it. It reads the output folder, and writes nothing.

    Plug-ins are tried only if a realisation `fits` into this machine's memory.
    """
    require_sound_names(config)
    config = _sized(config, output, fits)

    def evolution_of(config: Config, delta: float) -> Parameters:
        return spellings.as_stored(provenance.of_evolution(config, delta), config, output)

    candidates = spellings.with_stored_times(config, output)
    config = next(
        (each for each, stored in candidates if evolution_of(each, stored["delta"]) == stored), config
    )
    review = Review(config, output, fits(config))
    if config.plugins and fits(config) and not review.failure:
        confinement.require(config, initial_states.Sampler(config), observables.for_run(config))
    sampling = review.with_values(spellings.as_stored(provenance.of_samples(config), config, output))
    of_state = {key: sampling[key] for key in sampling.keys() & {"plugin_values"}}
    evolution = {
        delta_label(delta): review.with_values(evolution_of(config, delta) | of_state)
        for delta in config.deltas
    }
    statistics = provenance.of_statistics(config)
    name = review.with_files("statistics", digest([statistics, evolution, analysis_code()]))
    drawing = review.with_files("figures", digest(provenance.of_figures(config)))
    names = list(observables.table_axes(config)), list(figures.for_run(config))
    plan = Plan(config, sampling, evolution, statistics, name, drawing, *names, review.returned)
    return plan, review
