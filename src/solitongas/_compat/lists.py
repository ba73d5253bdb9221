"""The observables, tables and figures of a run in equilibrium without plug-ins, as releases listed them."""

from solitongas import figures, observables
from solitongas.config import Config

_MEASURED = observables.for_run(Config())

OBSERVABLES = tuple(_MEASURED.values())
TABLES = tuple(observables.table_axes(Config()))
RECIPES = figures.for_run(Config())
FIGURES = tuple(RECIPES)

globals().update({entry.name: kind for entry, kind in _MEASURED.items()})
