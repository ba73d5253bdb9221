import numpy as np

from solitongas.dynamics.state import State
from solitongas.model import Model
from solitongas.plugins import initial_state


@initial_state
def independent_spins(model: Model, length: float, random: np.random.Generator) -> State:
    """Each spin is up with the probability `filling`."""
    return State.from_spins(random.random(int(length)) < model.filling)
