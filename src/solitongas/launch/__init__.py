"""Everything that starts the stages: the Snakefile's helpers, MPI launchers, Slurm and the run's lock."""
