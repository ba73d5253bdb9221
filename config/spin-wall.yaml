# Opposite magnetisations joined at x = 0, as in experiments. `make spin-wall` runs it for four polarisations.
output: results-spin-wall
initial_state: spin_wall
polarisation: 0.2
deltas: [1]
length: 5000
# A factor 2 apart, so that polarisations a factor 2 apart meet at the same m t^(1/3).
times: [4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048]
realisations: 50_000
batch_size: 25_000
keep_batches: false
