"""An initial state of your own: evenly spaced particles in the left half, which then spread.

solitongas run config/dry-run.yaml --config plugins=examples/comb.py initial_state=comb output=results-comb
"""

import numpy as np

import solitongas as sg


@sg.initial_state
def comb(model, length, random):
    """A particle of size 1 or 2 every ten cells, moving either way."""
    x = np.arange(-length / 2 + 10, 0, 10)
    species = random.integers(1, min(2, model.s_max), len(x), endpoint=True)
    chirality = random.choice([-1, 1], len(x))
    return sg.State(species, chirality, sg.to_auxiliary(x, species), length)
