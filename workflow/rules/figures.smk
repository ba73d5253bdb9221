rule figures:
    """Draw the figures and write the report, from the statistics alone."""
    input:
        campaign.inputs("figures"),
    output:
        campaign.outputs("figures"),
    log:
        layout.log("figures"),
    resources:
        **campaign.resources("figures"),
    shell:
        "{campaign.job} {log} 1 figures --settings {campaign.settings}"
