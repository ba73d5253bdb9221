"""The contraction map, sampling and time evolution: arrays in, arrays out."""

from solitongas.dynamics.contraction import to_auxiliary, to_interacting
from solitongas.dynamics.motion import Motion, Trajectories, evolve
from solitongas.dynamics.sampling import sample
from solitongas.dynamics.state import State

__all__ = ["Motion", "State", "Trajectories", "evolve", "sample", "to_auxiliary", "to_interacting"]
