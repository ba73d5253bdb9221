"""The doors through which observables, initial states and figures enter, the package's own included."""

from solitongas.plugins.doors import Entry, built_in, figure, initial_state, observable
from solitongas.plugins.files import blaming, entries, pin, require_not_loading, sources

__all__ = [
    "Entry",
    "blaming",
    "built_in",
    "entries",
    "figure",
    "initial_state",
    "observable",
    "pin",
    "require_not_loading",
    "sources",
]
