"""All that touches Snakemake. Its internals are used in `internals` and `executor` alone.
It imports the other folders of `launch`."""
