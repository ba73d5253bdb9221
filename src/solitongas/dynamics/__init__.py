"""The contraction map, sampling and time evolution: arrays in, arrays out."""

from solitongas.dynamics.contraction import to_auxiliary, to_interacting
from solitongas.dynamics.motion import Motion, Trajectories, evolve, magnetisation
from solitongas.dynamics.sampling import draw_domain_wall, draw_thermal, random_stream, sample
from solitongas.dynamics.spin_field import SpinField
from solitongas.dynamics.state import State

__all__ = [
    "Motion",
    "SpinField",
    "State",
    "Trajectories",
    "draw_domain_wall",
    "draw_thermal",
    "evolve",
    "magnetisation",
    "random_stream",
    "sample",
    "to_auxiliary",
    "to_interacting",
]
