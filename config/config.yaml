# The parameters of arXiv:2603.02171, with 10,000 realisations. README.md in this folder lists every key.
output: results
deltas: [1, 8]
# s_max is 2000 and length is 16000. Left out, they grow if later times need that.
boundary: walls
realisations: 10_000
t_max: 8000
seed: 1
