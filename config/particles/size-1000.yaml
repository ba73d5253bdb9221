# The same for the size 1000. The size 250 beside it shows how the width of the core depends on s.
output: results-particles/size-1000
boundary: infinite
deltas: [1]
s_max: 20_000
times: [3e4, 1e5, 3e5, 1e6, 3e6, 1e7, 3e7, 1e8, 3e8, 1e9, 1e10]
tagged_species: [250, 1000]
tagged_count: 260
realisations: 40
seed: 2
