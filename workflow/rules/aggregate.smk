AGGREGATE = f"aggregated/delta{{delta}}-{{key}}/{campaign.aggregate_name}"
AGGREGATES = expand(AGGREGATE, zip, delta=KEYS, key=KEYS.values())


rule aggregate_delta:
    """Join all batches of one Δ into one HDF5 file. It grows from the largest stored one that suits."""
    input:
        earlier=ancient(lambda wildcards: campaign.parts_of_aggregate(wildcards.delta).earlier),
        batches=ancient(lambda wildcards: lacking_batches(wildcards.delta)),
    output:
        AGGREGATE,
    log:
        "logs/aggregate_delta{delta}_{key}.log",
    priority: 2
    threads: campaign.site.threads
    resources:
        **campaign.resources("aggregate"),
    shell:
        "{campaign.job} {log} {resources.tasks} aggregate --settings {campaign.settings}"
        " --delta {wildcards.delta}"


rule aggregate:
    """Stop after the aggregate of every Δ."""
    input:
        AGGREGATES,
