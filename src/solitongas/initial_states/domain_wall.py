import numpy as np

from solitongas.dynamics.sampling import draw_domain_wall
from solitongas.dynamics.state import State
from solitongas.model import Model
from solitongas.plugins import initial_state


@initial_state
def domain_wall(model: Model, length: float, random: np.random.Generator, *, filling_right: float) -> State:
    """Two thermal states of different fillings, joined at x = 0."""
    return draw_domain_wall(model, filling_right, length, random)
