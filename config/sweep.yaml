# The crossover from superdiffusion at Δ = 1 to diffusion: see figures/running_exponent.pdf.
output: results-sweep
deltas: [1, 1.05, 1.25, 2, 8]
realisations: 2000
