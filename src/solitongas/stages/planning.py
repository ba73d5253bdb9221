"""Works out the `Plan` of a config, from its keys, its plug-ins and the package's code."""

from pathlib import Path

from solitongas.config import Config
from solitongas.migrations import spellings
from solitongas.runs.plan import Plan
from solitongas.stages import inventory, provenance
from solitongas.stages.review import Review
from solitongas.storage.layout import Parameters, delta_label, digest
from solitongas.version import analysis_code


def make_plan(config: Config, output: Path, can_try_plugins: bool = True) -> tuple[Plan, Review]:
    """The plan, and the trial of the plug-ins behind it. It reads the output folder, and writes nothing."""
    inventory.require_sound_names(config)

    def evolution_of(config: Config, delta: float) -> Parameters:
        return spellings.as_stored(provenance.of_evolution(config, delta), config, output)

    candidates = spellings.with_stored_times(config, output)
    config = next(
        (each for each, stored in candidates if evolution_of(each, stored["delta"]) == stored), config
    )
    review = Review(config, output, can_try_plugins)
    sampling = review.with_values(spellings.as_stored(provenance.of_samples(config), config, output))
    of_state = {key: sampling[key] for key in sampling.keys() & {"plugin_values"}}
    evolution = {
        delta_label(delta): review.with_values(evolution_of(config, delta) | of_state)
        for delta in config.deltas
    }
    statistics = provenance.of_statistics(config)
    name, drawing = digest([statistics, evolution, analysis_code()]), digest(provenance.of_figures(config))
    names = inventory.table_names(config), inventory.figure_names(config)
    plan = Plan(
        config, sampling, evolution, statistics, name, drawing, *names, review.returned, review.on_results
    )
    return plan, review
