"""`sg.draw`: a figure of the report, for a script or a notebook."""

from __future__ import annotations

import io
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

from solitongas import figures, plugins
from solitongas.config import plugin_keys
from solitongas.config.keys import key_name
from solitongas.config.values import plain
from solitongas.errors import InputError, StorageError, brief
from solitongas.figures.tables import RunTables
from solitongas.figures.toolkit.recipes import Recipe
from solitongas.results.loading import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(results: Results, name: str, panels: str | Iterable[str] | None = None, **keys: object) -> Figure:
    """One figure of a run's report, or some of its panels, drawn anew from the tables.

    Parameters
    ----------
    results : Results
        What `load` or `run` returns.
    name : str
        That of the file in ``figures/``, without its suffix. Any name but the package's own makes it run the
        plug-ins of the run, to look for it there.
    panels : str or list of str, optional
        The letters of the panels to draw, such as "ab". By default, all.
    **keys
        The keys that only a plug-in's figure takes. They are not stored with the tables, so give them again.

    Returns
    -------
    matplotlib.figure.Figure
        It is not yet saved, and pyplot does not know of it. Its ``axes`` are the panels, in order.

    Examples
    --------
    >>> figure = sg.draw(sg.load("results"), "fig8_velocities", panels="a")
    >>> figure.set_size_inches(5, 4)
    >>> figure.axes[0].get_title("left")
    '(a)  Δ = 1'
    """
    if not isinstance(results, Results):
        raise InputError(
            f"sg.draw needs a run, as sg.run or sg.load returns it, got {type(results).__name__}"
        )
    results.tables.require_unchanged()
    run = RunTables(results.tables.layout)
    recipes = figures.for_run(run.config.model_copy(update={"plugins": ()}))
    if keys or (str(name) not in recipes and run.config.plugins):
        plugins.forget()
        given = run.config.model_copy(update={key: plain(key, value) for key, value in keys.items()})
        taken = map(plugin_keys.parameters, plugins.entries(given.plugins, "figure"))
        if unknown := keys.keys() - {key_name(name) for names in taken for name in names}:
            raise InputError(f"no figure of this run's plug-ins takes the key {', '.join(sorted(unknown))}")
        recipes = figures.for_run(given)
    names = [each for each, recipe in recipes.items() if recipe.is_reported(run)]
    if name not in names:
        raise InputError(f"this run has no figure {brief(name)}, only {', '.join(names)}")
    if isinstance(recipe := recipes[name], Recipe):
        try:
            figure = recipe.sheet(run, panels).figure
        except KeyError as lack:
            raise StorageError(
                f"{results.output} lacks a table or column that {name} needs: run it again to renew them"
            ) from lack
    elif panels is None:
        figure = recipe.figure(run)
    else:
        raise InputError(f"the figure {name} is a plug-in's, and has no lettered panels: leave panels out")
    # A notebook shows figures by itself only once pyplot has been used, which would change rcParams.
    vars(figure)["_repr_png_"] = partial(_as_png, figure)
    return figure


def _as_png(figure: Figure) -> bytes:
    figure.savefig(png := io.BytesIO(), format="png", dpi=110)
    return png.getvalue()
