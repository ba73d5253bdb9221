# The config of stored_run_v2/. Its files stay as they are, to show that later versions still open them.
deltas: [8]
s_max: 3
length: 120
realisations: 7
batch_size: 4
groups: 2
t_max: 20
t_min: 1
time_points: 3
cuts: 3
kept_trajectories: 1
trajectory_points: 3
seed: 5
