"""The figures of the spin field. It imports no other folder of figures."""
