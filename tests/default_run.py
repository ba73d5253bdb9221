"""The tables and figures of a run with the default config."""

from solitongas import figures, observables
from solitongas.config import Config

TABLES = tuple(observables.table_axes(Config()))
RECIPES = figures.for_run(Config())
FIGURES = tuple(RECIPES)
