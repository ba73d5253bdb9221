import numpy as np

from solitongas.dynamics.sampling import draw_thermal
from solitongas.dynamics.state import State
from solitongas.model import Model
from solitongas.plugins import initial_state


@initial_state
def equilibrium(model: Model, length: float, random: np.random.Generator, *, boundary: str) -> State:
    """A thermal state."""
    return draw_thermal(model, length, random, boundary)
