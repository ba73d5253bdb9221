"""report.html: the verdicts, figures and parameters of a run on one page that needs no other file.
It imports `figures` and all that lies below that."""

from solitongas.report.page import render

__all__ = ["render"]
