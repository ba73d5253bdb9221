"""`sg.draw`: a figure of the report, for a script or a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from matplotlib.figure import Figure, SubFigure

from solitongas import figures, observables, plugins
from solitongas.config import Config, plugin_keys
from solitongas.config.keys import key_name
from solitongas.config.values import plain
from solitongas.errors import InputError, StorageError, brief
from solitongas.figures.plugged_in import FunctionFigure, plain_plot
from solitongas.figures.tables import EnsembleTables, RunTables
from solitongas.figures.toolkit import publishing
from solitongas.figures.toolkit.recipes import Recipe
from solitongas.results.ensemble import Ensemble, Record
from solitongas.results.loading import Results


def draw(
    results: Results | Ensemble,
    name: str,
    panels: str | Iterable[str] | None = None,
    *,
    into: Figure | SubFigure | None = None,
    **keys: object,
) -> Any:
    """One figure of the report, or some of its panels, drawn anew from the tables.

    Titles, labels and legends are wrapped to suit the figure's size, and two panels are stacked if that gives
    them more room. Saved as PDF, the figure has TrueType fonts, and images of 400 dots per inch. Only
    matplotlib's ``PdfPages`` keeps to your own ``pdf.fonttype``.

    Parameters
    ----------
    results : Results or ensemble
        What `load`, `run` or `ensemble` returns. An ensemble must have the tables that the figure needs.
    name : str
        That of the file in a run's ``figures/``, without its suffix, or that of a function of yours. Any name
        but the package's own makes it run the plug-ins of a run, to look for it there.
    panels : str or list of str, optional
        The letters of the panels to draw, such as "ab". By default, all.
    into : matplotlib Figure or SubFigure, optional
        An empty one to draw in, at its present size and with your ``rcParams``, but without ``text.usetex``.
        A figure that has no layout engine gets the constrained one.
    **keys
        The keys that only a plug-in's figure takes. They are not stored with the tables, so give them again.

    Returns
    -------
    matplotlib.figure.Figure
        It is `into`, or else a new one that pyplot does not know of. Its ``axes`` are the panels, in order.

    Examples
    --------
    >>> figure = sg.draw(sg.load("results"), "fig8_velocities", panels="a")
    >>> figure.set_size_inches(3.4, 3)
    >>> figure.axes[0].get_title("left")
    '(a)  Δ = 1'
    """
    if into is not None:
        publishing.require_usable(into)
    if isinstance(results, Ensemble):
        run: RunTables = EnsembleTables(results._record)
        recipe: Recipe | FunctionFigure = _of_ensemble(results._record, run, name, keys)
    elif isinstance(results, Results):
        results.tables.require_unchanged()
        recipe = _of_run(run := RunTables(results.tables.layout), name, keys)
    else:
        raise InputError(
            f"sg.draw needs a run or an ensemble, as sg.run, sg.load or sg.ensemble returns it, got "
            f"{type(results).__name__}"
        )
    if isinstance(recipe, Recipe):
        try:
            figure = recipe.sheet(run, panels, into).figure
        except KeyError as lack:
            raise StorageError(
                f"{results!r} lacks a table or column that {name} needs: run it again to renew them"
            ) from lack
    elif panels is not None:
        raise InputError(f"the figure {name} is a plug-in's, and has no lettered panels: leave panels out")
    elif into is None:
        figure = recipe.figure(run)
    else:
        # A colour bar of the plug-in's must find the layout already there.
        publishing.prepare(into, is_users=True)
        recipe.draw_into(figure := into, run)
    publishing.prepare(figure, is_users=into is not None)
    return figure


def _named(recipes: Mapping[str, Any], run: RunTables, name: str, whose: str) -> Any:
    names = [each for each, recipe in recipes.items() if recipe.is_reported(run)]
    if name not in names:
        raise InputError(f"this {whose} has no figure {brief(name)}, only {', '.join(names)}")
    return recipes[name]


def _without_plugins(run: RunTables) -> Config:
    return run.config.model_copy(update={"plugins": ()})


def _of_run(run: RunTables, name: str, keys: Mapping[str, object]) -> Recipe | FunctionFigure:
    recipes = figures.for_run(_without_plugins(run))
    if keys or (str(name) not in recipes and run.config.plugins):
        plugins.forget()
        given = run.config.model_copy(update={key: plain(key, value) for key, value in keys.items()})
        taken = map(plugin_keys.parameters, plugins.entries(given.plugins, "figure"))
        if unknown := keys.keys() - {key_name(name) for names in taken for name in names}:
            raise InputError(f"no figure of this run's plug-ins takes the key {', '.join(sorted(unknown))}")
        recipes = figures.for_run(given)
    return _named(recipes, run, name, "run")


def _of_ensemble(record: Record, run: RunTables, name: str, keys: Mapping[str, object]) -> Recipe:
    if keys:
        raise InputError(f"no figure of an ensemble takes the key {', '.join(sorted(keys))}")
    recipes = figures.for_run(_without_plugins(run))
    own = [each for each in record.own_tables if each in record.frames]
    for each in own:
        recipes[each] = Recipe(each, "", (), partial(plain_plot, each, (each,), record.labels.get(each, ())))
    recipe = _named(recipes, run, name, "ensemble")
    offered = observables.table_axes(_without_plugins(run))
    present = {*record.frames, "reference_curves"}.difference(own)
    if missing := [table for table in recipe.tables if table in offered and table not in present]:
        raise InputError(
            f"the figure {name} needs tables that this ensemble lacks: add "
            f"{', '.join(map(repr, missing))} to the call of sg.ensemble"
        )
    return recipe
