# The config of stored_run_v1/. Its files stay as they are, to show that later versions still open them.
deltas: [1, 8]
s_max: 4
length: 500
boundary: open
realisations: 7
groups: 2
t_max: 100
t_min: 1
time_points: 4
resolved_species: 3
shown_species: [1, 2]
cuts: 5
kept_trajectories: 1
trajectory_points: 3
seed: 5
