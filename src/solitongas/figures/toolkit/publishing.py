"""What a figure needs once it is in a user's hands, where our settings no longer apply.

This module imports matplotlib as it loads, so import it within a function.
"""

import io
import os
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure, SubFigure

from solitongas.errors import InputError, brief
from solitongas.figures.toolkit import style


def _whole(part: Figure | SubFigure) -> Figure:
    while isinstance(part, SubFigure):
        part = part.figure
    return part


def require_usable(into: object) -> None:
    """Refuse what cannot take panels of ours, or would fail once `prepare` has given it a layout."""
    if not isinstance(into, Figure | SubFigure) or into.axes:
        raise InputError(f"into must be a Figure or SubFigure without axes, got {brief(into)}")
    figure = _whole(into)
    if figure.get_layout_engine() is None and any(axes.get_label() == "<colorbar>" for axes in figure.axes):
        raise InputError('into lies in a figure that has a colour bar: create that with layout="constrained"')


def prepare(part: Figure | SubFigure, is_users: bool) -> None:
    """Make the figure that holds `part` lay itself out, save as journals ask, and show in a notebook."""
    part = _whole(part)
    vars(part)["savefig"] = partial(_save, part)
    if not is_users:
        # A notebook shows figures by itself only once pyplot has been used, which would change rcParams.
        vars(part)["_repr_png_"] = partial(_as_png, part)
    elif part.get_layout_engine() is None:
        part.set_layout_engine("constrained")


def _save(figure: Figure, fname: Any, **options: Any) -> None:
    """`savefig`. matplotlib reads the type of a PDF's fonts only now, and takes no argument for it."""
    suffix = Path(os.fsdecode(fname)).suffix[1:] if isinstance(fname, str | os.PathLike) else ""
    kind = (options.get("format") or suffix or matplotlib.rcParams["savefig.format"]).lower()
    if kind in ("pdf", "eps", "ps", "svg") and matplotlib.rcParams["savefig.dpi"] == "figure":
        options.setdefault("dpi", style.PDF_DPI)
    # PdfPages embeds its fonts when it is closed, and they must be of the type that its pages use.
    fonts: Any = {} if isinstance(fname, PdfPages) else {"pdf.fonttype": 42, "ps.fonttype": 42}
    with matplotlib.rc_context(fonts):
        type(figure).savefig(figure, fname, **options)


def _as_png(figure: Figure) -> bytes:
    figure.savefig(png := io.BytesIO(), format="png", dpi=110)
    return png.getvalue()
