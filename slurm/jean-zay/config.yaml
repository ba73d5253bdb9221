# snakemake --profile slurm/jean-zay
#
# Jean Zay at IDRIS. NOT TRIED THERE: partitions and quotas are from IDRIS's pages, the rest from its users'
# notes. See docs/cluster.md.

# ---- Your project ----
default-resources:
  slurm_account: PROJECT@cpu       # replace PROJECT
  slurm_partition: cpu_p1          # 40 cores a node, 3.9 GB a core
  mpi_ranks: 40
  srun_mpi: site                   # try a value from `srun --mpi=list` if the ranks do not form one world
  request_memory: 0                # every --mem option is rejected
  max_runtime: 1200                # the 20 h of the default QoS, qos_cpu-t3
  slurm_extra: "'--hint=nomultithread'"
set-resources:
  statistics:
    slurm_partition: prepost
  figures:
    slurm_partition: prepost
jobs: 50

# ---- As in slurm/config.yaml ----
executor: slurm
retries: 2
latency-wait: 60
slurm-pass-command-as-script: true

# A login node may call squeue twice a minute.
slurm-init-seconds-before-status-checks: 60
