# Two fillings joined at x = 0. The report compares the profile and the transfer with hydrodynamic theory.
output: results-domain-wall
initial_state: domain_wall
filling: 0.4
filling_right: 0.1
deltas: [1]
# The densities fall as (2/3)^s, so larger species would hardly occur.
s_max: 40
# The window has to hold the whole fan, |x| < 1.8 t, clear of what the edges send in.
boundary: open
length: 36_000
t_min: 10
t_max: 5000
time_points: 16
realisations: 40_000
resolved_species: 8
species_cutoff: 8
cuts: 1
