rule statistics:
    """Turn the aggregates into tables of estimates with errors, and judge the claims.

    It also links the aggregates into the run's folder. As outputs, those links would make the inputs look new.
    """
    input:
        ancient(AGGREGATES),
    output:
        summary=f"{RUN}/run.json",
        claims=f"{RUN}/claims.json",
        tables=expand(f"{RUN}/tables/{{name}}.csv", name=campaign.plan.tables),
    log:
        "logs/statistics.log",
    resources:
        **campaign.resources("statistics"),
    shell:
        "{campaign.job} {log} 1 statistics --settings {campaign.settings}"
