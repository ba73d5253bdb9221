rule sample_batch:
    """Draw the initial states of one batch. They serve every Δ."""
    input:
        campaign.inputs("sample"),
    output:
        campaign.outputs("sample"),
    log:
        layout.log(job_name("sample", batch="{batch}")),
    threads: campaign.site.threads
    resources:
        **campaign.resources("sample"),
    shell:
        "{campaign.job} {log} {resources.tasks} sample --settings {campaign.settings}"
        " --batch {wildcards.batch}"


rule sample:
    """Stop after the initial states."""
    input:
        campaign.targets("sample"),
