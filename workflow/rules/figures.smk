rule figures:
    """Draw the figures and write the report, from the statistics alone."""
    input:
        ancient(rules.statistics.output.summary),
        ancient(rules.statistics.output.claims),
        ancient(rules.statistics.output.tables),
    output:
        report=f"{RUN}/report.html",
        figures=expand(
            f"{RUN}/figures/{{name}}.{{suffix}}", name=campaign.plan.figures, suffix=["pdf", "png"]
        ),
        drawn=f"{RUN}/.drawn_{campaign.plan.drawing}",
    log:
        "logs/figures.log",
    resources:
        **campaign.resources("figures"),
    shell:
        "{campaign.job} {log} 1 figures --settings {campaign.settings}"
