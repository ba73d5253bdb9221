"""One run's view of its output folder: what is put in order before Snakemake plans, and after its jobs."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from solitongas.config.batches import batches
from solitongas.errors import InputError
from solitongas.migrations import folders
from solitongas.runs import catalogue, top
from solitongas.runs.plan import Plan
from solitongas.storage import atomic, layout
from solitongas.storage.layout import delta_label

# All that a run reads or writes at the top, apart from logs.
_ENTRIES = (*layout.STORES, layout.PLUGIN_VALUES, *top.NAMES, folders.MARKS)


def require_links(root: Path) -> None:
    """Refuse a broken link, whose results may be merely unmounted."""
    for path in (root / name for name in _ENTRIES):
        if path.is_symlink() and not path.exists():
            raise InputError(
                f"{path} is a link to {path.readlink()}, which is missing. Mount or restore that, "
                "or remove the link to have its content made anew."
            )


def stand_in(root: Path) -> Path:
    """A temporary folder with a link to each file, for a dry run to work in. No file is written in place."""
    folder = Path(tempfile.mkdtemp(prefix="solitongas-dry-run-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name in _ENTRIES:
        for parent, _, files in os.walk(root / name, followlinks=True):
            (copy := folder / Path(parent).relative_to(root)).mkdir()
            for file in files:
                (copy / file).symlink_to(Path(parent, file))
        if (root / name).is_file():
            (folder / name).symlink_to(root / name)
    return folder


def take_over(root: Path) -> None:
    """Make an output folder ready for any run. Call it under the lock."""
    outdated = folders.outdated_files(root)
    folders.record_plugins(root)
    top.keep(root, outdated)
    folders.move_files(root, outdated)


def with_stored_tables(plan: Plan, root: Path) -> Plan:
    """The plan for drawing alone: where the aggregates are gone, tables serve whatever code made them."""
    has_aggregates = all((root / plan.aggregate(delta)).exists() for delta in plan.config.deltas)
    if has_aggregates or (root / plan.run.summary).exists():
        return plan
    for run in catalogue.finished_runs(root):
        if plan.describes(run.summary) and run.layout.root.name == run.summary["name"]:
            return plan._replace(name=run.summary["name"])
    return plan


class Output:
    """The files of one plan in an output folder. Paths are relative to that, as the rules have them."""

    def __init__(self, plan: Plan, root: Path) -> None:
        self.plan, self.root, config, run = plan, root, plan.config, plan.run
        self._aggregates = {plan.aggregate(d): run.aggregate(delta_label(d)) for d in config.deltas}
        self._tables, self._figures = plan.table_files, plan.figure_files
        batch_files = [plan.sample(range(0)), *(plan.evolved(delta, range(0)) for delta in config.deltas)]
        needs = [*(path.parent for path in batch_files), *self._aggregates]
        record = layout.UNFINISHED / f"{layout.digest([plan.statistics, plan.evolution])}.json"
        self.as_unfinished = catalogue.StoredRun(record, plan.statistics, needs)

    def has(self, *paths: Path) -> bool:
        return all((self.root / path).exists() for path in paths)

    def is_up_to_date(self) -> bool:
        """Whether the whole run is finished and at the top, which can be told without loading Snakemake."""
        if not self.has(*self._aggregates.values(), *self._tables, *self._figures, self.plan.drawn_mark):
            return False
        stale, lacking = top.changes(self.root, self._for_top())
        return not (stale or lacking or self._altered() or any(self._spent_batches()))

    def describe_change(self, shown_root: Path) -> str | None:
        """The line on what this run changes from the last one, and where under `shown_root` that is."""
        last, plan = top.last_run(self.root), self.plan
        if not last or last.summary["name"] == plan.name:
            return None
        then, now = last.summary["config"], plan.statistics
        changes = [
            f"{key} from {catalogue.shown(then.get(key))} to {catalogue.shown(now.get(key))}"
            for key in catalogue.differing_keys(now, then)
        ]
        if not changes:
            cause = "what is measured, or a plug-in's code or values"
            changes = ["the code of the analysis" if plan.describes(last.summary) else cause]
        kept = shown_root / layout.RUNS / last.summary["name"]
        return f"This run changes {', '.join(changes)}. The last one is kept in {kept}"

    def withdraw_from_top(self) -> None:
        if (last := top.last_run(self.root)) and last.summary["name"] == self.plan.name:
            top.withdraw(self.root)

    def discard_altered_tables(self) -> None:
        for path in self._altered():
            path.unlink()

    def settle(self, is_wanted_at_top: bool, deletes_batches: bool) -> None:
        """Show a finished run at the top, and delete the batches that are not to be kept."""
        if (is_finished := self.has(*self._tables)) and self.has(*self._aggregates):
            (self.root / self.as_unfinished.path).unlink(missing_ok=True)
            for stored, own in self._aggregates.items():
                if not self.has(own):
                    atomic.link(self.root / stored, self.root / own)
        if is_finished or is_wanted_at_top:
            top.show(self.root, self._for_top())
        for path in list(self._spent_batches()) if deletes_batches else ():
            path.unlink()

    def missing_jobs(self) -> Iterator[tuple[str, range]]:
        """The stage and the realisations of each simulation whose file the whole run still lacks."""
        plan, to_draw = self.plan, set()
        for delta in plan.config.deltas:
            if not self.has(plan.aggregate(delta)):
                _, parts = plan.aggregate_inputs(delta, self.root)
                lacking = [batch for batch in parts if not self.has(plan.evolved(delta, batch))]
                yield from (("evolve", batch) for batch in lacking)
                yield "aggregate", range(plan.config.realisations)
                to_draw.update(lacking)
        if plan.config.source_at().stores_samples:
            yield from (("sample", batch) for batch in to_draw if not self.has(plan.sample(batch)))

    def _for_top(self) -> dict[Path, Path]:
        """All that there is of the run, by its name at the top."""
        run, sources = self.plan.run, {}
        for stored, own in self._aggregates.items():
            for path in filter(self.has, [stored, own]):
                sources[own.relative_to(run.root)] = self.root / path
        if self.has(*self._tables):
            figures = filter(self.has, self._figures) if self.has(self.plan.drawn_mark) else ()
            sources |= {path.relative_to(run.root): self.root / path for path in [*self._tables, *figures]}
        return sources

    def _altered(self) -> list[Path]:
        """Those of the run's tables that were edited or damaged."""
        if run := catalogue.read_run(self.root / self.plan.run.root):
            return run.altered_files()
        return [path for path in [self.root / self.plan.run.summary] if path.exists()]

    def _spent_batches(self) -> Iterator[Path]:
        """Without `keep_batches`, those that are in the aggregates, such as the batches of an earlier run."""
        plan, deltas = self.plan, self.plan.config.deltas
        if plan.config.keep_batches:
            return
        joined = [delta for delta in deltas if self.has(plan.aggregate(delta))]
        for batch in batches(plan.config):
            paths = [plan.evolved(delta, batch) for delta in joined]
            paths += [plan.sample(batch)] if len(joined) == len(deltas) else []
            yield from (self.root / path for path in paths if self.has(path))
