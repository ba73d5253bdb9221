"""Draws the figures and writes the report, from the statistics alone."""

import contextlib
import gc
from collections.abc import Iterator

from solitongas import figures, report
from solitongas.figures.tables import RunTables
from solitongas.stages.job import Job
from solitongas.storage import atomic


@contextlib.contextmanager
def _collecting_once() -> Iterator[None]:
    """Put off garbage collection to the end of the block, since a figure's many objects live until then."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
        gc.collect(0)


def run(job: Job) -> None:
    results, pngs = RunTables(job.layout), {}
    for name, recipe in job.with_progress(figures.for_run(job.config).items()):
        with _collecting_once():
            files = recipe.files(results)
        for suffix, content in files.items():
            with atomic.replacing(job.layout.figure(name, suffix)) as scratch:
                scratch.write_bytes(content)
        pngs[name] = files["png"]
    atomic.write_text(job.layout.report, report.render(results, job.config, pngs))
