# snakemake --profile slurm        See docs/cluster.md.

# ---- Your cluster ----
default-resources:
  # slurm_account: my_project      # sbatch --account; without it, Slurm's default account pays
  # slurm_partition: compute       # sbatch --partition
  mpi_ranks: 2                     # ranks of a job, from 2 up to the config's groups; its key ranks overrides it
  mpi_nodes: 1                     # nodes that those ranks are spread over; 0 leaves that to Slurm
  srun_mpi: auto                   # srun --mpi: pmix, pmi2, …; auto follows the MPI library; site leaves it out
  request_memory: 1                # 0 where sbatch rejects --mem-per-cpu
  max_runtime: 1440                # the longest job that the partition accepts, in minutes
jobs: 50                           # jobs in the queue at once, which may exceed the site's limit

# ---- The same on most clusters ----
executor: slurm
retries: 2                         # each with more time and memory
slurm-requeue: true                # Slurm itself restarts a job whose node is lost
latency-wait: 60                   # seconds for a new file to show on other nodes
slurm-pass-command-as-script: true # no second shell reads the paths
