"""The figures, and the only use of matplotlib. A new one is a module with a function under `@recipe`.
It draws from `results`, and asks `observables` only which tables a run has and for the reference curves.
Planning a run imports every figure for its name, so matplotlib and pandas are imported within functions."""

from solitongas import plugins
from solitongas.config import Config, plugin_keys
from solitongas.figures.plugged_in import FunctionFigure, default_plot
from solitongas.figures.toolkit.recipes import Recipe

_FOLDERS = ("paper", "spins", "walls")


def known(config: Config) -> list[plugins.Entry]:
    """Ours by name, then those of the plug-ins, whether or not they apply to the run."""
    ours = [entry for folder in _FOLDERS for entry in plugins.built_in(f"{__name__}.{folder}", "figure")]
    return sorted(ours, key=lambda entry: entry.name) + plugins.entries(config.plugins, "figure")


def for_run(config: Config) -> dict[str, Recipe | FunctionFigure]:
    """The figures of a run by name, in the order of the report.

    Each observable of a plug-in gets a plain plot. One of ours gives way to a plug-in that uses its name.
    """
    found = {
        entry: entry.declared
        if isinstance(entry.declared, Recipe)
        else FunctionFigure(entry, keys=plugin_keys.arguments(entry, config))
        for entry in known(config)
    }
    found |= {entry: default_plot(entry) for entry in plugins.entries(config.plugins, "observable")}
    taken = plugins.taken_names(found)
    by_name = {entry.name: entry for entry in found}
    return {
        name: found[entry]
        for name, entry in by_name.items()
        if (entry.is_users or name not in taken) and found[entry].applies_to(config)
    }
