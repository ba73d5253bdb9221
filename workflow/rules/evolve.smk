EVOLVED = "evolved/delta{delta}-{key}/batch_{batch}.h5"


def sample_of(wildcards):
    """None once the batch is evolved, or a sample that is drawn again for another Δ would have it redone."""
    is_needed = campaign.has_samples and not campaign.is_made(EVOLVED.format(**wildcards))
    return SAMPLE.format(batch=wildcards.batch) if is_needed else []


def lacking_batches(delta):
    """The evolved batches that no stored aggregate holds."""
    return expand(EVOLVED, delta=delta, key=KEYS[delta], batch=campaign.parts_of_aggregate(delta).batches)


rule evolve_batch:
    """Evolve one batch at one Δ, and measure it."""
    input:
        ancient(sample_of),
    output:
        batch_file(EVOLVED),
    log:
        "logs/evolve_delta{delta}_{key}_{batch}.log",
    # Before further samples, so that few lie on disk at a time.
    priority: 1
    threads: campaign.site.threads
    resources:
        **campaign.resources("evolve"),
    shell:
        "{campaign.job} {log} {resources.tasks} evolve --settings {campaign.settings}"
        " --delta {wildcards.delta} --batch {wildcards.batch}"


rule evolve:
    """Stop after the evolution of every Δ that has no aggregate."""
    input:
        lambda _: [batch for delta in KEYS for batch in lacking_batches(delta)] or ".",
