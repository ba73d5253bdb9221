# config → sample → evolve → aggregate → statistics → figures. See docs/workflow.md.
#
# Each path holds a key, a digest of all that shapes the file. So a file that exists is current whatever its time,
# which is why the inputs are `ancient`, and no run replaces the files of another.

import re

from solitongas.launch import environment

environment.prepare()

from solitongas.launch.snakemake.campaign import Campaign

# Checks the config and moves into its output folder: every path in a rule is relative to that.
campaign = Campaign(workflow, default_config="config/config.yaml")

SAMPLE_KEY, KEYS, BATCHES = campaign.sample_key, campaign.keys, campaign.batches
RUN = f"runs/{campaign.plan.name}"

# With keep_batches: false, Snakemake deletes each batch once nothing needs it.
batch_file = temp if campaign.has_temporary_batches else str


wildcard_constraints:
    batch=r"\d+-\d+",
    delta="|".join(map(re.escape, KEYS)),
    key="|".join(KEYS.values()),


include: "workflow/rules/sample.smk"
include: "workflow/rules/evolve.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/statistics.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/top.smk"


rule all:
    default_target: True
    input:
        AGGREGATES,
        rules.statistics.output,
        rules.figures.output,


onstart:
    campaign.start()


onsuccess:
    campaign.finish(has_succeeded=True)


onerror:
    campaign.finish(has_succeeded=False)
