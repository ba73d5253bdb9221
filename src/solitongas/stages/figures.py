"""Draws the figures and writes the report, from the statistics alone."""

from solitongas import atomic, report
from solitongas.figures import RECIPES, style
from solitongas.figures.tables import Run
from solitongas.stages.job import Job


def run(job: Job) -> None:
    results, pngs = Run(job.layout), {}
    with style.applied():
        for name, recipe in job.with_progress(RECIPES.items(), len(RECIPES)):
            sheet = recipe.sheet(results)
            files = {suffix: sheet.encoded(suffix) for suffix in ("png", "pdf")}
            for suffix, content in files.items():
                with atomic.replacing(job.layout.figure(name, suffix)) as scratch:
                    scratch.write_bytes(content)
            pngs[name] = files["png"]
    atomic.write_text(job.layout.report, report.render(results, job.config, pngs))
