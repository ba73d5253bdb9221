"""The files that the figures stage writes."""

import subprocess
import sys

import matplotlib
from stage_runs import layout_of

from solitongas.figures import RECIPES
from solitongas.stages.inventory import FIGURES, TABLES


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


def test_the_stage_loads_nothing_of_the_simulation():
    code = "import sys, solitongas.stages.figures; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    heavy = {"numba", "h5py", "mpi4py", "solitongas.observables", "matplotlib.pyplot"}
    assert heavy.isdisjoint(loaded.stdout.split())
