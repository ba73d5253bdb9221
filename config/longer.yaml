# The spin field at Δ = 1 up to t = 10,000,000: `make longer`. A sample holds 15 million particles.
output: results-longer
deltas: [1]
# Sizes around t^(1/3) = 215 carry the transport. docs/validation.md shows that this s_max is enough.
s_max: 10_000
boundary: open
length: 60_000_000
realisations: 120
# A sample takes 120 MB, so only a few are on disk at once.
batch_size: 10
keep_batches: false
t_min: 100_000
t_max: 10_000_000
time_points: 10
cuts: 256
resolved_species: 32
kept_trajectories: 0
