# The same for the size 5000, for t/s³ from 1e-4 to 1.
output: results-particles/size-5000
boundary: infinite
deltas: [1]
s_max: 50_000
times: [1.25e7, 1.25e8, 1.25e9, 1.25e10, 1.25e11]
tagged_species: [5000]
tagged_count: 80
realisations: 25
seed: 3
