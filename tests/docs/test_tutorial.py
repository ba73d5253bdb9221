"""The tutorial and the gallery run in a Jupyter kernel, and print and draw what their pages show."""

import runpy
from pathlib import Path

import nbformat
import pytest

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs"
NOTEBOOK = runpy.run_path(str(DOCS / "notebook.py"))
TUTORIAL, GALLERY = (NOTEBOOK[name].read_text(encoding="utf-8") for name in ("TUTORIAL", "GALLERY"))


def assert_shown(steps, outputs):
    for step, (printed, pictures) in zip(steps, outputs, strict=True):
        if "print(" in step["code"]:
            assert printed == step["printed"], "`make tutorial` renews the page"
        assert len(pictures) == bool(step["picture"]), step["code"]
        assert not step["picture"] or (DOCS / step["picture"]).is_file()


def test_the_notebook_has_all_the_code_and_needs_no_other_file():
    notebook = NOTEBOOK["convert"](TUTORIAL)
    nbformat.validate(notebook)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert sum(cell.cell_type == "code" for cell in notebook.cells) == TUTORIAL.count("```python")
    assert "```" not in prose and ".md)" not in prose and ".png" not in prose
    assert "config keys (`config/README.md`)" in prose and "the model (`docs/model.md`)" in prose


def test_the_notebook_gives_what_the_page_shows(tmp_path):
    assert_shown(NOTEBOOK["STEP"].finditer(TUTORIAL), NOTEBOOK["execute"](TUTORIAL, tmp_path))
    assert (tmp_path / "results-tutorial/tables/backwards.csv").is_file()


def test_each_example_of_the_gallery_draws_its_picture_without_the_others(tmp_path):
    imports, *examples = NOTEBOOK["STEP"].finditer(GALLERY)
    assert sum(bool(example["picture"]) for example in examples) == GALLERY.count("\n## ")
    blocks = (f"```python\n%reset -f\n{imports['code']}\n{example['code']}\n```\n" for example in examples)
    assert_shown(examples, NOTEBOOK["execute"]("".join(blocks), tmp_path))
