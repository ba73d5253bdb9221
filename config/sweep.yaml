# The crossover from superdiffusion at Δ = 1 to diffusion: see figures/running_exponent.pdf.
output: results-sweep
deltas: [1, 1.05, 1.25, 2, 8]
# A slope needs many samples, and an open window gives one for each cut.
boundary: open
length: 400_000
cuts: 256
realisations: 280
t_min: 3
t_max: 30_000
time_points: 22
# With a cutoff S the sum turns ballistic from t ≈ S³, which is beyond t_max here.
resolved_species: 60
species_cutoff: 60
kept_trajectories: 1
