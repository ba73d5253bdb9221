"""How single particles move: their trajectories, and the statistics of their displacements.
It imports the modules of `observables`, and neither of its other folders."""
