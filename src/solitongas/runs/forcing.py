"""Forcing, which moves files out of the way, with all that was made from them.

Snakemake would not pass a forced job on through `ancient` inputs, nor remember it after a kill.
"""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from solitongas.config.batches import batches
from solitongas.runs import catalogue, top
from solitongas.runs.plan import Plan
from solitongas.storage.layout import STAGES, Layout, delta_label


class _Forced(NamedTuple):
    """A stage, or its job for one Δ or one batch."""

    stage: str
    delta: float | None = None
    batch: range | None = None


def force(plan: Plan, root: Path, stages: Collection[str], paths: Collection[Path]) -> list[Path]:
    """Force these stages and files of a plan. Returns the folders in which finished runs are now kept."""
    forced = (
        [*map(_Forced, stages), *(job for path, job in _makers(plan) if path in paths)]
        if stages or paths
        else []
    )
    return [folder for job in forced for folder in _clear(plan, root, job)]


def _makers(plan: Plan) -> Iterator[tuple[Path, _Forced]]:
    """Each file that can be a target, with the job that makes it."""
    for batch in batches(plan.config):
        yield plan.sample(batch), _Forced("sample", batch=batch)
        yield from (
            (plan.evolved(delta, batch), _Forced("evolve", delta, batch)) for delta in plan.config.deltas
        )
    for delta in plan.config.deltas:
        for path in (plan.aggregate(delta), Layout(Path()).aggregate(delta_label(delta))):
            yield path, _Forced("aggregate", delta)
    for stage, paths in {"statistics": plan.table_files, "figures": plan.figure_files}.items():
        yield from (
            (each, _Forced(stage)) for path in paths for each in (path, path.relative_to(plan.run.root))
        )


def _clear(plan: Plan, root: Path, job: _Forced) -> list[Path]:
    """From the last stage to the first, so that a kill leaves nothing whose origin is gone."""
    later, kept = STAGES[STAGES.index(job.stage) :], []
    deltas = [delta for delta in plan.config.deltas if job.delta in (None, delta) and "aggregate" in later]
    aggregated = [plan.aggregate(delta).parent for delta in deltas]
    if "statistics" in later:
        top.withdraw(root)
        runs = map(catalogue.as_stored, catalogue.finished_runs(root))
        others = [run.path for run in runs if any(path.parent in aggregated for path in run.needs)]
        kept = [aside for folder in {root / plan.run.root, *others} if (aside := catalogue.set_aside(folder))]
    (root / plan.drawn_mark).unlink(missing_ok=True)
    for folder in aggregated:
        catalogue.delete_folder(root / folder)
    batch = job.batch or range(0)
    paths = [plan.evolved(delta, batch) for delta in deltas if "evolve" in later]
    for path in [*paths, plan.sample(batch)] if job.stage == "sample" else paths:
        if job.batch:
            (root / path).unlink(missing_ok=True)
        else:
            catalogue.delete_folder(root / path.parent)
    return kept
