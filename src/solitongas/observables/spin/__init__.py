"""The spin field: its transfer, its correlations and its picture.
It imports the modules of `observables`, and the fits of `observables.charge`."""
