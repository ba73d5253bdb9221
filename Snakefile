# config → sample → evolve → aggregate → statistics → figures. See docs/workflow.md.
#
# src/solitongas/launch/planning/products.py names the files of each rule. A job's inputs are only those that this run
# makes: what a file holds decides whether it is current, and its time does not.

from solitongas.launch import environment

environment.prepare()

from solitongas.launch.snakemake.campaign import Campaign
from solitongas.storage.layout import job_name

# Checks the config and moves into its output folder: every path in a rule is relative to that.
campaign = Campaign(workflow, default_config="config/config.yaml")
layout = campaign.layout


wildcard_constraints:
    batch=r"\d+-\d+",
    delta=r"[0-9.e+]+",


include: "workflow/rules/sample.smk"
include: "workflow/rules/evolve.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/statistics.smk"
include: "workflow/rules/figures.smk"


rule all:
    default_target: True
    input:
        campaign.targets("all"),


onstart:
    campaign.start()


onsuccess:
    campaign.finish()


onerror:
    campaign.fail()
