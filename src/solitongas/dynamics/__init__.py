"""The contraction map, sampling and time evolution: arrays in, arrays out."""

from solitongas.dynamics.contraction import to_auxiliary, to_interacting
from solitongas.dynamics.motion import Motion, Trajectories, evolve, magnetisation
from solitongas.dynamics.sampling import sample
from solitongas.dynamics.spin_field import SpinField
from solitongas.dynamics.state import State

__all__ = [
    "Motion",
    "SpinField",
    "State",
    "Trajectories",
    "evolve",
    "magnetisation",
    "sample",
    "to_auxiliary",
    "to_interacting",
]
