# The box-ball system with a ball in one box out of five: v_s = s, all moving right.
output: results-box-ball
# With velocities given, Δ only labels the results.
deltas: [1]
initial_state: independent_spins
filling: 0.2
# The densities fall as 4^-s, so one run in thousands would meet a larger species.
s_max: 18
velocities: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18]
right_movers: 1
boundary: open
length: 200_000
realisations: 400
# The automaton takes whole steps.
times: [1, 2, 4, 8, 16, 32, 64, 125, 250, 500, 1000]
