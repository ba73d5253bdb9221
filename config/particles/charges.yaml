# The transfers of point charges in the infinite gas at Δ = 1, up to t = 1e9: a part of `make particles`.
output: results-particles/charges
boundary: infinite
deltas: [1]
s_max: 20_000
times: [1e3, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6, 3e6, 1e7, 3e7, 1e8, 3e8, 1e9]
point_charges: true
cuts: 500
realisations: 40
seed: 4
