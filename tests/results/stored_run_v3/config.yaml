deltas: [1]
s_max: 1
densities: [0.7]
rapidities: maxwell
length: 100
times: [1, 2]
realisations: 4
batch_size: 4
groups: 2
cuts: 2
kept_trajectories: 1
trajectory_points: 2
