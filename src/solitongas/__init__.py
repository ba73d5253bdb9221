"""The multi-species soliton gas of arXiv:2603.02171.

The public names are those in `__all__`, here and in `theory` and `reference`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solitongas._compat.moved import former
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
    from solitongas.plugins import figure, initial_state, observable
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
    "observable",
    "with_errors",
]
__all__ += ["InputError", "LaunchError", "OtherParametersError", "RunChangedError", "SolitonGasError"]
__all__ += ["StorageError", "__version__", "reference", "theory"]

_HOMES = {"Model": "model", "load": "results", "Results": "results", "run": "launch.api"}
_HOMES |= {"Observable": "observables", "Snapshot": "observables.snapshot"}
_HOMES |= dict.fromkeys(("observable", "initial_state", "figure"), "plugins")
_HOMES |= {"Dataset": "storage.schema", "axis": "storage.schema", "ensemble": "launch.ensemble"}
_HOMES |= {"with_errors": "observables.jackknife", "InfiniteGas": "dynamics.infinite.gas"}
_HOMES |= {"draw": "figures.drawing", "statistic": "results.statistic"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that planning a run does not wait for numba.
    if name not in __all__:
        return former(__name__, name)
    if name in ("reference", "theory"):
        return import_module(f"solitongas.{name}")
    value = globals()[name] = getattr(import_module(f"solitongas.{_HOMES.get(name, 'dynamics')}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
