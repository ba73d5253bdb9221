# The soliton gas of the box-ball system with a ball in one box out of five: v_s = s, all moving right.
output: results-box-ball
# With velocities given, Δ only labels the results.
deltas: [1]
filling: 0.2
# The densities fall as 4^-s, so larger species would hardly occur.
s_max: 12
velocities: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
right_movers: 1
boundary: open
length: 200_000
realisations: 400
t_max: 1000
