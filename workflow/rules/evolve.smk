rule evolve_batch:
    """Evolve one batch at one Δ, and measure it."""
    input:
        layout.sample("{batch}"),
    output:
        layout.evolved("{delta}", "{batch}"),
    params:
        lambda wildcards: fingerprint(
            plan.evolve_parameters(current.config, float(wildcards.delta), parse_batch(wildcards.batch))
        ),
    threads: current.site.threads
    resources:
        **current.resources("evolve"),
    log:
        layout.log(job_name("evolve", "{delta}", "{batch}")),
    shell:
        "{current.job} {log} {resources.tasks} evolve --settings {current.settings}"
        " --delta {wildcards.delta} --batch {wildcards.batch}"


rule evolve:
    """Stop after the evolution of every batch."""
    input:
        [layout.evolved(delta, batch) for delta in current.deltas for batch in current.batches],
