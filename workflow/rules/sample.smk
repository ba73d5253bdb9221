rule sample_batch:
    """Draw the initial states of one batch. They serve every Δ."""
    output:
        layout.sample("{batch}"),
    params:
        lambda wildcards: fingerprint(plan.sample_parameters(current.config, parse_batch(wildcards.batch))),
    threads: current.site.threads
    resources:
        **current.resources("sample"),
    log:
        layout.log(job_name("sample", batch="{batch}")),
    shell:
        "{current.job} {log} {resources.tasks} sample --settings {current.settings} --batch {wildcards.batch}"


rule sample:
    """Stop after the initial states."""
    input:
        [layout.sample(batch) for batch in current.batches],
