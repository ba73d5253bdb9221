"""The figures of a run that starts out of equilibrium, as from a wall between two gases.
It imports no other folder of figures."""
