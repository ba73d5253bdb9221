"""What is tried before the first job, and `solitongas doctor`.
Of the folders of `launch`, it imports all but `snakemake`."""
