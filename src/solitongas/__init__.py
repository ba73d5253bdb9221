"""The multi-species soliton gas of arXiv:2603.02171.

The public names are those in `__all__`, here and in `theory` and `reference`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solitongas.version import __version__

if TYPE_CHECKING:
    from solitongas import reference, theory
    from solitongas.dynamics import (
        Motion,
        SpinField,
        State,
        Trajectories,
        evolve,
        magnetisation,
        sample,
        to_auxiliary,
        to_interacting,
    )
    from solitongas.errors import (
        InputError,
        LaunchError,
        OtherParametersError,
        RunChangedError,
        SolitonGasError,
        StorageError,
    )
    from solitongas.launch.api import run
    from solitongas.model import Model
    from solitongas.observables import Observable
    from solitongas.observables.realisation import Snapshot
    from solitongas.plugins import figure, initial_state, observable
    from solitongas.results import Results, load

__all__ = [
    "InputError",
    "LaunchError",
    "Model",
    "Motion",
    "Observable",
    "OtherParametersError",
    "Results",
    "RunChangedError",
    "Snapshot",
    "SolitonGasError",
    "SpinField",
    "State",
    "StorageError",
    "Trajectories",
    "__version__",
    "evolve",
    "figure",
    "initial_state",
    "load",
    "magnetisation",
    "observable",
    "reference",
    "run",
    "sample",
    "theory",
    "to_auxiliary",
    "to_interacting",
]

_HOMES = {"Model": "model", "load": "results", "Results": "results", "run": "launch.api"}
_HOMES |= {"Observable": "observables", "Snapshot": "observables.realisation"}
_HOMES |= {name: "errors" for name in __all__ if name.endswith("Error")}
_HOMES |= dict.fromkeys(("observable", "initial_state", "figure"), "plugins")


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that planning a run does not wait for numba.
    if name not in __all__:
        raise AttributeError(f"module 'solitongas' has no attribute {name!r}")
    if name in ("reference", "theory"):
        return import_module(f"solitongas.{name}")
    value = getattr(import_module(f"solitongas.{_HOMES.get(name, 'dynamics')}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return __all__
