# Particles of size 100 in the infinite gas, for t/s³ from 1e-4 to 10: a part of `make particles`.
output: results-particles/size-100
boundary: infinite
deltas: [1]
s_max: 4000
times: [1e2, 3e2, 1e3, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6, 3e6, 1e7]
tagged_species: [100]
tagged_count: 1500
realisations: 40
