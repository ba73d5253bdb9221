"""The figures, and the only use of matplotlib. A new one is a module with a function under `@recipe`.
It draws from `results`, and imports no observable. Planning a run imports every figure for its name, so
matplotlib and pandas are imported within the functions that use them."""

from solitongas import plugins
from solitongas.config import Config, plugin_keys
from solitongas.figures.plugged_in import FunctionFigure, default_plot
from solitongas.figures.sheet import Recipe


def known(config: Config) -> list[plugins.Entry]:
    """Ours, then those of the plug-ins, whether or not they apply to the run."""
    return plugins.built_in(__name__, "figure") + plugins.entries(config.plugins, "figure")


def for_run(config: Config) -> dict[str, Recipe | FunctionFigure]:
    """By name, in the order of the report. Each observable of a plug-in gets a plain plot."""
    found = {
        entry.name: entry.declared
        if isinstance(entry.declared, Recipe)
        else FunctionFigure(entry, keys=plugin_keys.arguments(entry, config))
        for entry in known(config)
    }
    found |= {entry.name: default_plot(entry) for entry in plugins.entries(config.plugins, "observable")}
    return {name: recipe for name, recipe in found.items() if recipe.applies_to(config)}


#: Those of a run in equilibrium without plug-ins.
RECIPES = {name: recipe for name, recipe in for_run(Config()).items() if isinstance(recipe, Recipe)}
