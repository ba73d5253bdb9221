rule statistics:
    """Turn the aggregates into tables of estimates with errors, and judge the claims."""
    input:
        rules.aggregate.input,
    output:
        [layout.table(name) for name in TABLES],
        layout.claims,
        layout.summary,
        touch(current.statistics_stamp),
    params:
        lambda wildcards: fingerprint(plan.statistics_parameters(current.config)),
    resources:
        **current.resources("statistics"),
    log:
        layout.log("statistics"),
    shell:
        "{current.job} {log} 1 statistics --settings {current.settings}"
