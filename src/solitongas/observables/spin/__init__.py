"""The spin field: its transfer, its correlations, its picture, and its walls.
It imports the modules of `observables`, and the fits of `observables.charge`."""
