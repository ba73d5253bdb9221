"""The tutorial's notebook runs in a Jupyter kernel, and prints and draws what the page shows."""

import runpy
from pathlib import Path

import nbformat
import pytest

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs"
NOTEBOOK = runpy.run_path(str(DOCS / "notebook.py"))
PAGE = (DOCS / "tutorial.md").read_text(encoding="utf-8")
STEPS = list(NOTEBOOK["STEP"].finditer(PAGE))


def test_the_notebook_has_all_the_code_and_needs_no_other_file():
    notebook = NOTEBOOK["convert"](PAGE)
    nbformat.validate(notebook)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert sum(cell.cell_type == "code" for cell in notebook.cells) == PAGE.count("```python")
    assert "```" not in prose and ".md)" not in prose and ".png" not in prose
    assert "config keys (`config/README.md`)" in prose and "The model (`docs/model.md`)" in prose


def test_the_notebook_gives_what_the_page_shows(tmp_path):
    for step, (printed, pictures) in zip(STEPS, NOTEBOOK["execute"](PAGE, tmp_path), strict=True):
        if "print(" in step["code"]:
            assert printed == step["printed"], "`make tutorial` renews the page"
        assert len(pictures) == bool(step["picture"]), step["code"]
        assert not step["picture"] or (DOCS / step["picture"]).is_file()
    assert (tmp_path / "results-tutorial/tables/backwards.csv").is_file()
