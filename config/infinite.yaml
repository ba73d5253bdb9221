# The spins of the infinite gas at Δ = 1, at each decade up to t = 1e12: `make infinite`.
output: results-infinite
boundary: infinite
deltas: [1]
# 40 t^(1/3), so that the cut-off adds about 0.1% to the last variance.
s_max: 400_000
times: [1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12]
# Points are nearly independent, and much cheaper than realisations.
cuts: 8000
realisations: 40
