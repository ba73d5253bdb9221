"""The decorators through which observables, initial states and figures enter, our own included.
It imports no other folder."""

from solitongas.plugins.decorators import Entry, built_in, figure, in_process, initial_state, observable
from solitongas.plugins.loading import (
    blaming,
    entries,
    have_named,
    pin,
    require_not_loading,
    texts,
    with_own_tracebacks,
)

__all__ = ["Entry", "built_in", "figure", "in_process", "initial_state", "observable"]
__all__ += [
    "blaming",
    "entries",
    "have_named",
    "pin",
    "require_not_loading",
    "texts",
    "with_own_tracebacks",
]
