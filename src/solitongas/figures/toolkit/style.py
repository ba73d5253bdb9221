"""The one look of all figures."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

#: Inches across both columns of a journal page.
PAGE_WIDTH = 7.0
PNG_DPI = 170
#: Of the matrices, the only part of a PDF that is not drawn as vectors.
PDF_DPI = 400

# Okabe and Ito's vermilion and blue. Curves also differ in their dashes, and data in their symbols.
VERMILION, BLUE, GREY = "#d55e00", "#0072b2", "#6e6e6e"
#: For lines that cross, and have no symbols to tell them apart.
DISTINCT = ("black", "#e69f00", "#56b4e9", "#009e73", BLUE, VERMILION)
Stroke = dict[str, Any]
SOLID: Stroke = {"color": "black", "linestyle": "-"}
DASHED: Stroke = {"color": "black", "linestyle": (0, (4, 2))}
DOTTED: Stroke = {"color": "black", "linestyle": (0, (1, 1.5))}
#: For a law that the paper puts forward.
PAPERS_LAW: Stroke = {"color": VERMILION, "linestyle": (0, (5, 1.5, 1, 1.5)), "linewidth": 1.1}

_FONT = 9
_SYMBOLS = "os^Dv<>p"
# What keeps many curves legible in a small panel.
_COMPACT: dict[Any, Any] = {
    "axes.titlesize": "medium",
    "lines.linewidth": 0.9,
    "lines.markersize": 2.6,
    "lines.markeredgewidth": 0.6,
    "legend.fontsize": "small",
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.columnspacing": 0.9,
    "legend.handlelength": 1.7,
    "legend.handletextpad": 0.4,
    "legend.labelspacing": 0.25,
}
_SETTINGS: dict[Any, Any] = _COMPACT | {
    # Shipped with matplotlib, so that every machine draws the same.
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": _FONT,
    "pdf.fonttype": 42,
    "axes.linewidth": 0.6,
    "axes.labelpad": 2.5,
    "figure.constrained_layout.w_pad": 0.06,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.hspace": 0,
    "figure.constrained_layout.wspace": 0.06,
    "xtick.top": True,
    "ytick.right": True,
    **{
        f"{axis}tick.{key}": value
        for axis in "xy"
        for key, value in {
            "direction": "in",
            "labelsize": 8,
            "major.size": 3,
            "major.width": 0.6,
            "minor.size": 1.5,
            "minor.width": 0.4,
        }.items()
    },
}


class Look(NamedTuple):
    colour: ColorType
    symbol: str


def looks(count: int) -> list[Look]:
    """For an ordered family of curves: from dark to light, which survives colour blindness and grey print."""
    from matplotlib import colormaps

    shades = np.linspace(0.0, min(0.84, 0.62 + 0.07 * (count - 2)), count)
    return [Look(colormaps["viridis"](shade), _SYMBOLS[k % len(_SYMBOLS)]) for k, shade in enumerate(shades)]


def setting(key: Any) -> Any:
    import matplotlib

    return matplotlib.rcParams[key]


def font_size(key: str) -> float:
    """The points of a setting, which may be a word such as "small"."""
    from matplotlib.font_manager import FontProperties

    return FontProperties(size=setting(key)).get_size_in_points()


def scaled(size: float) -> float:
    """A size that suits our font, for the present one."""
    return float(size * setting("font.size") / _FONT)


def keep_ticks(axes: Axes) -> None:
    """Make the ticks keep the present style, also those that a zoom adds outside `applied`."""
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        # New ticks are copies of the first of their kind. The locators judge their room by this size.
        size = font_size(f"{name}tick.labelsize")
        axis.set_tick_params(which="both", direction=setting(f"{name}tick.direction"), labelsize=size)
        axis.get_major_ticks(1)
        axis.get_minor_ticks(1)


def applied() -> AbstractContextManager[None]:
    """Our settings on top of matplotlib's defaults, whatever the user's matplotlibrc says."""
    import matplotlib.style

    return matplotlib.style.context(["default", _SETTINGS])


def users() -> AbstractContextManager[None]:
    """The user's settings, with `_COMPACT` for those left unset. LaTeX cannot set our Greek letters."""
    import matplotlib

    unset = {key: value for key, value in _COMPACT.items() if setting(key) == matplotlib.rcParamsDefault[key]}
    return matplotlib.rc_context(unset | {"text.usetex": False})


def present() -> dict[Any, Any]:
    """The settings that shape a legend, so that one which is made later can look the same."""
    import matplotlib

    # Not all of them: to read the backend would load pyplot.
    groups = ("font.", "mathtext.", "text.", "legend.", "lines.", "axes.", "xtick.", "ytick.")
    return {key: setting(key) for key in matplotlib.rcParams if key.startswith(groups)}
