"""The multi-species soliton gas of arXiv:2603.02171."""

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
    from solitongas.launch.api import run
    from solitongas.model import Model
    from solitongas.observables import Observable
    from solitongas.plugins import figure, initial_state, observable
    from solitongas.results import load

__all__ = [
    "Model",
    "Motion",
    "Observable",
    "SpinField",
    "State",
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

_HOMES = {"Model": "model", "load": "results", "run": "launch.api", "Observable": "observables"}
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
