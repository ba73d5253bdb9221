# The parameters of arXiv:2603.02171, with enough realisations to judge its claims: `make paper`.
output: results-paper
deltas: [1, 8]
s_max: 2000
length: 16000
t_max: 8000
realisations: 100_000
batch_size: 10_000
