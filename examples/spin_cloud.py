"""An array of your own, from the bulk and from the spin field.

solitongas run config/dry-run.yaml --config plugins=examples/spin_cloud.py output=results-cloud
"""

import numpy as np

import solitongas as sg


@sg.observable
def spin_cloud(snapshot):
    """The mean spin 0.5, 1.5, … cells to the left of the bulk's particles of size 3."""
    peaks = snapshot.positions[snapshot.in_bulk & (snapshot.species == 3)]
    if len(peaks) == 0:
        return np.full(12, np.nan)  # NaN leaves this realisation out of the mean
    left_of = np.array([snapshot.magnetisation(peaks - cells) for cells in range(13)])
    return (left_of[:-1] - left_of[1:]).mean(axis=1)
