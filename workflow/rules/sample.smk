SAMPLE = f"samples/{SAMPLE_KEY}/batch_{{batch}}.h5"


rule sample_batch:
    """Draw the initial states of one batch. They serve every Δ."""
    output:
        batch_file(SAMPLE),
    log:
        "logs/sample_{batch}.log",
    threads: campaign.site.threads
    resources:
        **campaign.resources("sample"),
    shell:
        "{campaign.job} {log} {resources.tasks} sample --settings {campaign.settings}"
        " --batch {wildcards.batch}"


rule sample:
    """Stop after the initial states."""
    input:
        # Snakemake would always run a rule without inputs.
        expand(SAMPLE, batch=BATCHES) if campaign.has_samples else ".",
