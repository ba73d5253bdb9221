"""The inverse contraction map: the level merge, its portable and vector parts, and L-BFGS-B.
It imports `dynamics.compiling` and `dynamics.checks`."""
