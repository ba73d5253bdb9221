# The same at Δ = 8, up to t = 1e10: the second half of `make infinite`.
output: results-infinite-diffusive
boundary: infinite
deltas: [8]
# The cut-off adds 0.5% to the last variance, a third of its error.
s_max: 12_000
times: [1e4, 1e6, 1e8, 1e10]
# All points of a realisation share one displacement, so more of them would add little.
cuts: 16
realisations: 4000
