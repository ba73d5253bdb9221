# The parameters of arXiv:2603.02171, with 10,000 realisations. README.md in this folder lists every key.
output: results
deltas: [1, 8]
s_max: 2000
length: 16000
boundary: walls
realisations: 10_000
t_max: 8000
seed: 1
