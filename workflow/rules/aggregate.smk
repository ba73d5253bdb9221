rule aggregate_delta:
    """Join all batches of one Δ into one HDF5 file."""
    input:
        [layout.evolved("{delta}", batch) for batch in current.batches],
    output:
        layout.aggregate("{delta}"),
    params:
        lambda wildcards: fingerprint(plan.aggregate_parameters(current.config, float(wildcards.delta))),
    threads: current.site.threads
    resources:
        **current.resources("aggregate"),
    log:
        layout.log(job_name("aggregate", "{delta}")),
    shell:
        "{current.job} {log} {resources.tasks} aggregate --settings {current.settings} --delta {wildcards.delta}"


rule aggregate:
    """Stop after the aggregate of every Δ."""
    input:
        [layout.aggregate(delta) for delta in current.deltas],
