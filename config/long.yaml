# 125 times the paper's time, with no walls: `make long`. A sample holds four million particles.
output: results-long
deltas: [1, 8]
# With the paper's 2000, the cut-off spectrum would add about 1% to the variance of the spin transfer.
s_max: 10_000
boundary: open
length: 16_000_000
realisations: 160
t_min: 10
t_max: 1_000_000
time_points: 22
cuts: 512
# The species that carry the transport at time t have sizes around t^(1/3), which reaches 100.
resolved_species: 200
species_cutoff: 100
shown_species: [5, 100]
kept_trajectories: 1
trajectory_points: 100
