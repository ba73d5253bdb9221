# The same at Δ = 8, where all points of a realisation share one displacement.
output: results-particles/charges-diffusive
boundary: infinite
deltas: [8]
s_max: 4000
times: [1e3, 1e4, 1e5, 1e6, 3e6, 1e7, 3e7, 1e8, 3e8, 1e9]
point_charges: true
cuts: 8
realisations: 800
seed: 5
