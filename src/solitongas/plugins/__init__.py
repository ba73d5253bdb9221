"""The decorators through which observables, initial states and figures enter, our own included.
It imports no other folder."""

from solitongas.plugins.decorators import (
    Entry,
    built_in,
    figure,
    in_process,
    initial_state,
    local_equilibrium,
    observable,
    taken_names,
)
from solitongas.plugins.loading import (
    blaming,
    entries,
    forget,
    is_own_exception,
    pin,
    read_on_loading,
    require_not_loading,
    texts,
    unused_decorators,
    with_own_tracebacks,
)

__all__ = ["Entry", "built_in", "figure", "in_process", "initial_state", "local_equilibrium", "observable"]
__all__ += ["blaming", "entries", "forget", "pin", "require_not_loading", "taken_names", "texts"]
__all__ += ["is_own_exception", "read_on_loading", "unused_decorators", "with_own_tracebacks"]
