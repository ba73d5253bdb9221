# Hard rods of length 1 with Maxwellian velocities, the usual test of generalised hydrodynamics.
output: results-hard-rods
deltas: [1]
s_max: 1
densities: [0.7]
rapidities: maxwell
length: 100_000
t_max: 2000
time_points: 20
cuts: 64
realisations: 600
