"""The site that `make docs` builds. Its root is the repository's, so that relative links work in both."""

import runpy
from pathlib import Path

import nbformat

from solitongas import __version__

project, release = "solitongas", __version__
root_doc = "docs/index"
include_patterns = ["README.md", "CHANGELOG.md", "config", "config/README.md", "docs", "docs/**"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
# In a docstring, `name` links to that name if the reference has it.
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["site"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False

NOTEBOOK = "build/tutorial.ipynb"


def write_notebook(app):
    notebook = runpy.run_path(str(Path(app.confdir, "notebook.py")))
    path = Path(app.srcdir, NOTEBOOK)
    path.parent.mkdir(exist_ok=True)
    nbformat.write(notebook["convert"](notebook["TUTORIAL"].read_text(encoding="utf-8")), path)


def offer_notebook(app, name, source):
    """The repository does not hold the notebook, so only the site can link to it."""
    if name == "docs/tutorial":
        source[0] = source[0].replace(f"`{NOTEBOOK}`", f"`{NOTEBOOK}` ([download it](../{NOTEBOOK}))")


def setup(app):
    app.connect("builder-inited", write_notebook)
    app.connect("source-read", offer_notebook)
