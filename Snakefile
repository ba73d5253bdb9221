# config → sample → evolve → aggregate → statistics → figures. See docs/workflow.md.

from solitongas import plan
from solitongas.launch.records import fingerprint
from solitongas.launch.run import Run
from solitongas.launch.sources import DRAWING_CODE, code_digest
from solitongas.layout import FIGURES, TABLES, job_name, parse_batch

# Checks the config and moves into its output folder: every path in a rule is relative to that.
current = Run(workflow, default_config="config/config.yaml")
layout = current.layout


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
        rules.statistics.output,
        rules.figures.output,


onstart:
    current.start()


onsuccess:
    logger.info(f"The results are in {current.output}")
