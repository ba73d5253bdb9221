"""The files that the figures stage writes."""

import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from default_run import FIGURES, RECIPES, TABLES
from stage_runs import layout_of, plan_of

from solitongas.stages import settings


def test_the_stage_writes_every_figure_and_warns_of_nothing(drawn_paper):
    config, said = drawn_paper
    assert all(line.startswith("figures: ") for line in said.splitlines()), said
    for name in FIGURES:
        png, pdf = (layout_of(config).figure(name, suffix).read_bytes() for suffix in ("png", "pdf"))
        assert png.startswith(b"\x89PNG") and 20_000 < len(png) < 2_000_000
        # Journals refuse Type 3 fonts.
        assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf and b"CreationDate" not in pdf


def test_files_are_the_same_in_another_process_with_other_settings(drawn_paper, run_of):
    name = "fig6_species_correlations"
    with matplotlib.rc_context({"font.size": 20, "savefig.dpi": 30, "axes.grid": True}):
        files = RECIPES[name].files(run_of("paper"))
    assert files == {suffix: layout_of(drawn_paper[0]).figure(name, suffix).read_bytes() for suffix in files}


def test_figures_link_to_every_table():
    assert {table for recipe in RECIPES.values() for table in recipe.tables} == set(TABLES)


def modules_after(code):
    words = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    return set(subprocess.check_output(words, text=True).split())


@pytest.mark.slow
def test_the_stage_loads_nothing_of_the_simulation(config_of, tmp_path):
    settings.write(tmp_path / "plan.json", plan_of(config_of("low_filling")))
    code = f"""
from pathlib import Path
from solitongas.stages import figures, job, settings
figures.run(job.Job("figures", settings.read(Path({str(tmp_path / "plan.json")!r}))))"""
    heavy = {"numba", "mpi4py", "solitongas.dynamics.motion", "matplotlib.pyplot", "scipy.integrate"}
    assert not heavy & modules_after(code)


def test_naming_the_figures_and_reading_the_claims_load_no_heavy_library(tmp_path):
    plugin, stored = tmp_path / "own.py", Path(__file__).parents[1] / "results/stored_run_v2"
    plugin.write_text("import solitongas as sg\n@sg.figure\ndef own(results, figure): ...")
    code = f"""
from solitongas import config, figures
from solitongas.results.tables import TableReader
assert "own" in figures.for_run(config.Config(plugins=[{str(plugin)!r}]))
assert TableReader({str(stored)!r}).claims()"""
    assert not {"matplotlib", "pandas", "scipy", "xarray"} & modules_after(code)
