rule aggregate_delta:
    """Join all batches of one Δ into one HDF5 file."""
    input:
        campaign.inputs("aggregate"),
    output:
        campaign.outputs("aggregate"),
    log:
        layout.log(job_name("aggregate", "{delta}")),
    threads: campaign.site.threads
    resources:
        **campaign.resources("aggregate"),
    shell:
        "{campaign.job} {log} {resources.tasks} aggregate --settings {campaign.settings}"
        " --delta {wildcards.delta}"


rule aggregate:
    """Stop after the aggregate of every Δ."""
    input:
        campaign.targets("aggregate"),
