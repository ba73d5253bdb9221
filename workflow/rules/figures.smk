rule figures:
    """Draw the figures and write the report, from the statistics alone."""
    input:
        [layout.table(name) for name in TABLES],
        layout.claims,
        layout.summary,
        current.statistics_stamp,
    output:
        [layout.figure(name, suffix) for name in FIGURES for suffix in ("pdf", "png")],
        layout.report,
    params:
        code=[code_digest(folder) for folder in DRAWING_CODE],
    resources:
        **current.resources("figures"),
    log:
        layout.log("figures"),
    shell:
        "{current.job} {log} 1 figures --settings {current.settings}"
