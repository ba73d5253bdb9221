"""The multi-species soliton gas of arXiv:2603.02171.

The public names are those in `__all__`, here and in `theory` and `reference`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solitongas.errors import (
    InputError,
    LaunchError,
    OtherParametersError,
    RunChangedError,
    SolitonGasError,
    StorageError,
)
from solitongas.version import __version__

if TYPE_CHECKING:
    from solitongas import reference, theory
    from solitongas.dynamics.contraction import to_auxiliary, to_interacting
    from solitongas.dynamics.infinite.gas import InfiniteGas
    from solitongas.dynamics.motion import Motion, Trajectories, evolve, magnetisation
    from solitongas.dynamics.sampling import sample
    from solitongas.dynamics.spin_field import SpinField
    from solitongas.dynamics.state import State
    from solitongas.figures.drawing import draw
    from solitongas.launch.api import run
    from solitongas.launch.ensemble import ensemble
    from solitongas.model import Model
    from solitongas.observables.base import Observable
    from solitongas.observables.jackknife import with_errors
    from solitongas.observables.snapshot import Snapshot
    from solitongas.plugins import figure, initial_state, local_equilibrium, observable
    from solitongas.results.loading import Results, load
    from solitongas.results.statistic import statistic
    from solitongas.storage.schema import Dataset, axis

# By the pages of the Python reference.
__all__ = ["Model", "Motion", "SpinField", "State", "Trajectories", "evolve", "magnetisation", "sample"]
__all__ += ["InfiniteGas", "to_auxiliary", "to_interacting"]
__all__ += ["Results", "draw", "ensemble", "load", "run", "statistic"]
__all__ += [
    "Dataset",
    "Observable",
    "Snapshot",
    "axis",
    "figure",
    "initial_state",
    "local_equilibrium",
    "observable",
    "with_errors",
]
__all__ += ["InputError", "LaunchError", "OtherParametersError", "RunChangedError", "SolitonGasError"]
__all__ += ["StorageError", "__version__", "reference", "theory"]

_MODULES = {
    "model": ["Model"],
    "dynamics.contraction": ["to_auxiliary", "to_interacting"],
    "dynamics.infinite.gas": ["InfiniteGas"],
    "dynamics.motion": ["Motion", "Trajectories", "evolve", "magnetisation"],
    "dynamics.sampling": ["sample"],
    "dynamics.spin_field": ["SpinField"],
    "dynamics.state": ["State"],
    "figures.drawing": ["draw"],
    "launch.api": ["run"],
    "launch.ensemble": ["ensemble"],
    "observables.base": ["Observable"],
    "observables.jackknife": ["with_errors"],
    "observables.snapshot": ["Snapshot"],
    "plugins": ["figure", "initial_state", "local_equilibrium", "observable"],
    "results.loading": ["Results", "load"],
    "results.statistic": ["statistic"],
    "storage.schema": ["Dataset", "axis"],
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that planning a run does not wait for numba.
    if name in ("reference", "theory"):
        return import_module(f"solitongas.{name}")
    for module, names in _MODULES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(f"solitongas.{module}"), name))
    raise AttributeError(f"module 'solitongas' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
