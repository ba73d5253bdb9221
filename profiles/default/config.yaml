# Snakemake adds these flags to every run of this workflow.

# Its lock outlives a kill. The run holds one that does not: see src/solitongas/launch/lock.py.
nolock: true

# A file appears only when it is complete, and its path says what shaped it.
ignore-incomplete: true
drop-metadata: true
rerun-triggers: mtime

# All but source-cache, which would need a home folder that can be written.
shared-fs-usage:
  [input-output, persistence, software-deployment, software-deployment-cache, sources, storage-local-copies]

# Jobs are all alike, so there is nothing for a solver to optimise.
scheduler: greedy
