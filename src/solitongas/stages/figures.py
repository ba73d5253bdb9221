"""Draws the figures and writes the report, from the statistics alone."""

import contextlib
import gc
from collections.abc import Iterator
from pathlib import Path

from solitongas import figures, report
from solitongas.config.batches import batches
from solitongas.figures.tables import RunTables
from solitongas.runs import top
from solitongas.stages.job import Job
from solitongas.storage import atomic
from solitongas.storage.layout import Layout


@contextlib.contextmanager
def _collecting_once() -> Iterator[None]:
    """Put off garbage collection to the end of the block, since a figure's many objects live until then."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
        gc.collect(0)


def _usage_records(job: Job) -> dict[str, list[Path]]:
    """By stage, where each of the run's jobs has noted its time and memory."""
    plan, deltas, planned = job.plan, job.config.deltas, batches(job.config)
    records = {
        "sample": [
            plan.usage("sample", batch=batch) for batch in planned if job.config.source_at().stores_samples
        ],
        "evolve": [plan.usage("evolve", delta, batch) for delta in deltas for batch in planned],
        "aggregate": [plan.usage("aggregate", delta) for delta in deltas],
        "statistics": [plan.usage("statistics")],
    }
    return {stage: [job.output / path for path in paths] for stage, paths in records.items() if paths}


def run(job: Job) -> None:
    layout, pngs = Layout(job.output / job.plan.run.root), {}
    for mark in layout.root.glob(".drawn_*"):
        mark.unlink()
    top.copy_users_tables(job.output, layout)
    results = RunTables(layout)
    for name, recipe in job.with_progress(figures.for_run(job.config).items()):
        with _collecting_once():
            files = recipe.files(results)
        for suffix, content in files.items():
            with atomic.replacing(layout.figure(name, suffix)) as scratch:
                scratch.write_bytes(content)
        pngs[name] = files["png"]
    page = report.render(results, job.config, pngs, _usage_records(job))
    atomic.write_text(layout.report, page)
    atomic.write_text(job.output / job.plan.drawn_mark, "")
