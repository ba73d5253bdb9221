# Below half filling, screening is incomplete and the variance of δm grows ballistically.
output: results-low-filling
filling: 0.3
# The densities fall as (3/7)^s, so larger species would not occur.
s_max: 40
realisations: 4000
t_max: 2000
