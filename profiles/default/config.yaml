# Snakemake adds these flags to every run of this workflow.

# Its lock outlives a kill. The run holds one that does not: see src/solitongas/launch/lock.py.
nolock: true
rerun-incomplete: true

# Jobs are all alike, so there is nothing for a solver to optimise.
scheduler: greedy
