"""Makes Snakemake do what the agenda says, and no more.

A job is given as input only the files that this run makes, so Snakemake never weighs the time of a current
file. A job that has to replace a file is forced.
"""

from pathlib import Path
from typing import Any

from snakemake.io import ancient

from solitongas.launch.agenda import Agenda
from solitongas.launch.products import Products, Step

STAGE_OF_RULE = {
    "sample_batch": "sample",
    "evolve_batch": "evolve",
    "aggregate_delta": "aggregate",
    "statistics": "statistics",
    "figures": "figures",
}


class Planner:
    """Create it once Snakemake has begun its graph of jobs: only then are the targets known."""

    def __init__(self, products: Products, dag: Any, shows_whole_graph: bool) -> None:
        self._products, self._dag, self._shows_whole_graph = products, dag, shows_whole_graph
        rules = {rule.name for rule in dag.targetrules}
        self.agenda = Agenda(
            products,
            forced_stages={STAGE_OF_RULE[rule.name] for rule in dag.forcerules if rule.name in STAGE_OF_RULE},
            forced_steps=set(self._makers(dag.forcefiles)),
            wants_aggregates=not rules <= {"figures"},
        )
        for step in [*self._makers(dag.targetfiles), *(step for rule in rules for step in self._goals(rule))]:
            self.agenda.want(step)

    def inputs(self, step: Step) -> list[str]:
        is_due = self.agenda.want(step)
        if self.agenda.replaces_files(step):
            self._dag.forcefiles.update(map(str, self._products.files(step)))
        return self._files(self._products.needs(step)) if is_due or self._shows_whole_graph else []

    def targets(self, rule: str) -> list[str]:
        # Snakemake would always run a rule without inputs, so it gets the output folder.
        return self._files(self._goals(rule)) or ["."]

    def _files(self, steps: list[Step]) -> list[str]:
        files: list[str] = []
        for step in steps:
            if step in self.agenda.due:
                files += map(str, self._products.files(step))
            elif self._shows_whole_graph:
                files += [ancient(str(path)) for path in self._products.files(step)]
        return files

    def _goals(self, rule: str) -> list[Step]:
        """What a rule without wildcards asks for."""
        products = self._products
        aggregates = products.needs(Step("statistics"))
        match rule:
            case "sample":
                return [Step("sample", batch=batch) for batch in products.batches]
            case "evolve":
                unfinished = [step for step in aggregates if not self.agenda.is_current(step)]
                return [batch for step in unfinished for batch in products.needs(step)]
            case "aggregate":
                return aggregates
            case "statistics" | "figures":
                return [Step(rule)]
        return [Step("statistics"), Step("figures")] if rule == "all" else []

    def _makers(self, files: set[str]) -> list[Step]:
        return [step for name in files if (step := self._products.maker(Path(name)))]
