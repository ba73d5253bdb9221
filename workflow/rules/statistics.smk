rule statistics:
    """Turn the aggregates into tables of estimates with errors, and judge the claims."""
    input:
        campaign.inputs("statistics"),
    output:
        campaign.outputs("statistics"),
    log:
        layout.log("statistics"),
    resources:
        **campaign.resources("statistics"),
    shell:
        "{campaign.job} {log} 1 statistics --settings {campaign.settings}"
