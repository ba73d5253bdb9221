import numpy as np

from solitongas.dynamics.state import State
from solitongas.model import Model
from solitongas.plugins import initial_state


@initial_state
def spin_wall(model: Model, length: float, random: np.random.Generator, *, polarisation: float) -> State:
    """Independent spins, with the mean +polarisation/2 at x < 0 and −polarisation/2 at x > 0."""
    side = np.sign(np.arange(int(length)) + 0.5 - length / 2)
    is_up = random.random(len(side)) < (1 - polarisation * side) / 2
    return State.from_spins(is_up)._with_directions(random, model.right_movers)
