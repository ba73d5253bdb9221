rule evolve_batch:
    """Evolve one batch at one Δ, and measure it."""
    input:
        campaign.inputs("evolve"),
    output:
        campaign.outputs("evolve"),
    log:
        layout.log(job_name("evolve", "{delta}", "{batch}")),
    threads: campaign.site.threads
    resources:
        **campaign.resources("evolve"),
    shell:
        "{campaign.job} {log} {resources.tasks} evolve --settings {campaign.settings}"
        " --delta {wildcards.delta} --batch {wildcards.batch}"


rule evolve:
    """Stop after the evolution of every Δ that has no current aggregate."""
    input:
        campaign.targets("evolve"),
