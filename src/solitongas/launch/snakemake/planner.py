"""Makes Snakemake do what the agenda says, and no more.

A job is given as input only the files that this run makes, so Snakemake never weighs the time of a current
file. A job that has to replace a file is forced.
"""

import logging
from pathlib import Path
from typing import Any

from solitongas.launch.checks import space
from solitongas.launch.planning.agenda import Agenda
from solitongas.launch.planning.housekeeping import Housekeeper
from solitongas.launch.planning.products import Products, Step
from solitongas.launch.snakemake.internals import Graph, ancient, changed, logger

STAGE_OF_RULE = {
    "sample_batch": "sample",
    "evolve_batch": "evolve",
    "aggregate_delta": "aggregate",
    "statistics": "statistics",
    "figures": "figures",
}


class Planner:
    """Gives each rule its inputs. It needs the targets, so create it once Snakemake has begun its graph."""

    def __init__(
        self, products: Products, dag: Any, shows_whole_graph: bool, samples_at_once: int = 1
    ) -> None:
        self._products, self._shows_whole_graph = products, shows_whole_graph
        graph = self.graph = Graph(dag)
        rules = graph.rules
        self.agenda = Agenda(
            products,
            forced_stages={STAGE_OF_RULE[rule] for rule in graph.forced_rules if rule in STAGE_OF_RULE},
            forced_steps=set(self._makers(graph.forced_files)),
            wants_aggregates=not rules <= {"figures"},
        )
        wanted = [*self._makers(graph.files), *(step for rule in rules for step in self._goals(rule))]
        for step in wanted:
            self.agenda.want(step)
        if "evolve" in rules:
            wanted += [need for step in self._goals("aggregate") for need in products.needs(step)]
        # Samples take turns through extra inputs, which would change the jobs of a partial graph.
        is_cut = shows_whole_graph or graph.is_cut
        self.housekeeper = Housekeeper(products, self.agenda, wanted, 0 if is_cut else samples_at_once)
        self._samples_at_once = len(products.batches) if is_cut else samples_at_once
        self._keeps_house = False
        self._expected = set() if is_cut else {products.files(step)[0] for step in self.agenda.due}
        self._untold: set[Step] = set()
        logger.addFilter(self._watch)

    def _watch(self, record: logging.LogRecord) -> bool:
        """Stop the run if work is due and Snakemake finds nothing to do. Only its log tells of that."""
        if self._expected and str(record.msg).startswith("Nothing to be done"):
            raise SystemExit(f"error: {changed(f'it would not make {min(self._expected)}')}")
        return True

    def jobs(self) -> dict[int, Step]:
        """The steps that Snakemake is about to run, by job id. Raises if it leaves out one that is due."""
        found = self.graph.jobs_to_run().items()
        jobs = {job: Step(STAGE_OF_RULE[rule], **its) for job, (rule, its) in found if rule in STAGE_OF_RULE}
        if left := self._expected - {self._products.files(step)[0] for step in jobs.values()}:
            raise changed(f"it would not make {min(left)}")
        self._untold = set(jobs.values())
        return jobs

    def require_told(self) -> None:
        if self._untold:
            raise changed("it does not tell when a job ends, so needless files were left")

    def require_room(self) -> None:
        space.require_room(self._products, self.agenda, self.housekeeper.deletable, self._samples_at_once)

    def keep_house(self) -> None:
        """Delete needless files, at once and after each job. A dry run must not call this."""
        self._keeps_house = True
        self.graph.after_each_job(self._finished)
        self.housekeeper.clear_leftovers()

    def _finished(self, rule: str, wildcards: dict[str, str]) -> None:
        if rule in STAGE_OF_RULE:
            self._untold.discard(step := Step(STAGE_OF_RULE[rule], **wildcards))
            self.housekeeper.finished(step)

    def inputs(self, step: Step) -> list[str]:
        is_due = self.agenda.want(step)
        if self.agenda.replaces_files(step):
            self.graph.force(self._products.files(step))
        if is_due and step.stage == "aggregate" and self._keeps_house:
            self.housekeeper.set_aside(step)
        needs = [*self.agenda.needs(step), *self.housekeeper.turns.get(step, ())]
        return self._files(needs) if is_due or self._shows_whole_graph else []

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
        """The steps that a target such as `evolve` or `all` asks for."""
        products = self._products
        aggregates = products.needs(Step("statistics"))
        match rule:
            case "sample":
                return products.samples
            case "evolve":
                unfinished = [step for step in aggregates if not self.agenda.is_current(step)]
                return [batch for step in unfinished for batch in self.agenda.needs(step)]
            case "aggregate":
                return aggregates
            case "statistics" | "figures":
                return [Step(rule)]
        return [Step("statistics"), Step("figures")] if rule == "all" else []

    def _makers(self, files: set[str]) -> list[Step]:
        return [step for name in files if (step := self._products.maker(Path(name)))]
