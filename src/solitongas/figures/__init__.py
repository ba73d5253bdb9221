"""The figures of a run. A new one is a module with a `FIGURE`, whose name is listed in `layout.FIGURES`."""

from importlib import import_module

from solitongas import layout
from solitongas.figures.sheet import Recipe

RECIPES: dict[str, Recipe] = {name: import_module(f"{__name__}.{name}").FIGURE for name in layout.FIGURES}
