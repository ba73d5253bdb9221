"""The paper's point charges: their transfers, profile and correlations.
It imports the modules of `observables`, and neither of its other folders."""
