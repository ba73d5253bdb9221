rule statistics:
    """Turn the aggregates into tables of estimates with errors, and judge the claims."""
    input:
        ancient(AGGREGATES),
    output:
        summary=f"{RUN}/run.json",
        claims=f"{RUN}/claims.json",
        tables=expand(f"{RUN}/tables/{{name}}.csv", name=campaign.plan.tables),
        hard_links=expand(f"{RUN}/aggregates/delta{{delta}}.h5", delta=KEYS),
    log:
        "logs/statistics.log",
    resources:
        **campaign.resources("statistics"),
    shell:
        "{campaign.job} {log} 1 statistics --settings {campaign.settings}"
