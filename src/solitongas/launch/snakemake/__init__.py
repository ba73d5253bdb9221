"""All that touches Snakemake. Its internals are used in `internals` alone.
It imports the other folders of `launch`."""
