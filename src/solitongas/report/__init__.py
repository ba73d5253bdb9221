"""report.html: the verdicts, figures and parameters of a run on one page that needs no other file."""

from solitongas.report.page import render

__all__ = ["render"]
