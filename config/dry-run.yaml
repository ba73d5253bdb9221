# A small gas that tries every stage and draws every figure.
output: results-dry-run
s_max: 20
length: 2000
realisations: 200
t_max: 500
time_points: 16
species_cutoff: 10
