"""A figure as rows of lettered panels. Legends stand below the axes, where they can cover no data."""

from __future__ import annotations

import math
import string
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from solitongas.errors import InputError, brief
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.panel import Panel, Scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.font_manager import FontProperties
    from matplotlib.legend import Legend
    from matplotlib.lines import Line2D
    from matplotlib.transforms import Transform

# About the inches that these take. They set the size of the figure, which matplotlib then shares out.
_Y_LABELS, _TITLE, _X_LABELS, _LINE_OF_TEXT, _COLOUR_BAR_LABELS = 0.6, 0.3, 0.4, 0.14, 0.36
_COLOUR_BAR, _X_TICK_LABELS = 0.07, 0.19
_TITLE_FONT = 9


def _letters(index: int) -> str:
    rounds, letter = divmod(index, len(string.ascii_lowercase))
    return (_letters(rounds - 1) if rounds else "") + string.ascii_lowercase[letter]


@lru_cache(4096)
def _points(text: str, font: FontProperties) -> float:
    from matplotlib.cbook import strip_math
    from matplotlib.textpath import text_to_path

    return text_to_path.get_text_width_height_descent(strip_math(text), font, False)[0]


def _width(text: str, size: float) -> float:
    """About the inches that a line of text takes. Setting its formulas would take as long as drawing it."""
    from matplotlib.font_manager import FontProperties

    return _points(text, FontProperties(size=size)) / 72


def _legend_options(entries: Mapping[str, Line2D], room: float) -> dict[str, Any]:
    """The arguments of a legend with the fewest rows that fit into `room` inches."""
    widths = [_width(label, style.SMALL_FONT) + style.LEGEND_KEY for label in entries]
    for rows in range(1, len(widths) + 1):
        columns = math.ceil(len(widths) / rows)
        if sum(map(max, np.array_split(widths, columns))) <= room:
            break
    return {
        "handles": list(entries.values()),
        # matplotlib 3.8 leaves out a label that begins with an underscore.
        "labels": [f" {label}" if label.startswith("_") else label for label in entries],
        "ncols": columns,
        # A label too long for its room would squeeze the axes.
        "fontsize": style.SMALL_FONT * min(1, room / max(widths)),
    }


def _legend_height(options: Mapping[str, Any]) -> float:
    return _LINE_OF_TEXT * math.ceil(len(options["labels"]) / options["ncols"])


def _below(axes: Axes) -> Transform:
    """Coordinates with x in shares of the axes, and y in inches upward from the foot of their labels."""
    from matplotlib.transforms import Affine2D, ScaledTranslation, blended_transform_factory

    inches = Affine2D().translate(0, -_X_LABELS) + axes.figure.dpi_scale_trans
    to_corner = ScaledTranslation(0, 0, axes.transAxes)  # type: ignore[arg-type]
    return blended_transform_factory(axes.transAxes, inches + to_corner)


class Sheet:
    def __init__(self, columns: int, height: float = 1.8, shared_legend: bool = False) -> None:
        """`height` is about that of the axes, in inches. A shared legend stands once, below the last row."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        self.figure = Figure(dpi=style.PNG_DPI, layout="constrained")
        FigureCanvasAgg(self.figure)
        self._columns, self._height, self._shares_legend = columns, height, shared_legend
        self._cell = style.PAGE_WIDTH / columns
        self._rows: list[list[Panel]] = [[]]
        self.legends: list[Legend] = []
        #: Text to print below everything.
        self.note = ""

    @property
    def panels(self) -> list[Panel]:
        return [panel for row in self._rows for panel in row]

    def new_row(self) -> None:
        if self._rows[-1]:
            self._rows.append([])

    def panel(self, title: str, x_label: str, y_label: str, x: Scale = "log", y: Scale = "log") -> Panel:
        if len(self._rows[-1]) == self._columns:
            self.new_row()
        axes, title = self.figure.add_subplot(), f"({_letters(len(self.panels))})  {title}"
        excess = _width(title, _TITLE_FONT) / (self._cell - _Y_LABELS - 0.1)
        # With a given y, matplotlib does not measure the ticks to place the title.
        axes.set_title(title, loc="left", size=_TITLE_FONT / max(1, excess), pad=4, y=1)
        # To measure a spine matplotlib works out all its ticks, and ours point inward.
        axes.spines[:].set_in_layout(False)
        # The same holds for the label of x, which has one line of tick labels above it.
        axes.xaxis.set_label_coords(0.5, _X_LABELS - _X_TICK_LABELS, _below(axes))
        self._rows[-1].append(Panel(axes, x_label, y_label, x, y))
        return self._rows[-1][-1]

    def keep(self, letters: Iterable[str]) -> None:
        """Drop all other panels, and close up the rows."""
        known = {_letters(index): panel for index, panel in enumerate(self.panels)}
        wanted = (
            {str(each).lower() for each in letters} - {" ", ","} if isinstance(letters, Iterable) else set()
        )
        if not wanted or not wanted <= known.keys():
            raise InputError(f"panels must be among {', '.join(known)}, got {brief(letters)}")
        kept = [panel for letter, panel in known.items() if letter in wanted]
        for panel in (panel for panel in known.values() if panel not in kept):
            panel.axes.remove()
        self._rows = [kept[first : first + self._columns] for first in range(0, len(kept), self._columns)]

    def _add_key(self, panel: Panel) -> float:
        """Put the panel's colour bar or legend below it, and return about the inches that this takes."""
        from solitongas.figures.toolkit import ticks

        axes = panel.axes
        if panel.colours:
            image, label = panel.colours
            bar = axes.inset_axes((0, -_COLOUR_BAR, 1, _COLOUR_BAR), transform=_below(axes))
            self.figure.colorbar(image, bar, orientation="horizontal").set_label(label, size=8)
            bar.tick_params(direction="out", labelsize=7, length=2, pad=1.5)
            ticks.place(bar.xaxis, 5)
            return _COLOUR_BAR + _COLOUR_BAR_LABELS
        if self._shares_legend or not panel.legend:
            return 0
        options = _legend_options(panel.legend, self._cell - _Y_LABELS + 0.1)
        options |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": _below(axes)}
        self.legends.append(axes.legend(borderaxespad=0, **options))
        return _legend_height(options)

    def _add_foot(self, width: float) -> float:
        """Put the shared legend and the note below all rows, and return about the inches that they take."""
        entries = {label: line for panel in self.panels for label, line in panel.legend.items()}
        height = _LINE_OF_TEXT * math.ceil(_width(self.note, style.SMALL_FONT) / width) if self.note else 0
        if self._shares_legend and entries:
            options = _legend_options(entries, width - 0.1)
            # The layout has room for one thing at the foot, so the note becomes a part of the legend.
            note = {"title": self.note, "title_fontsize": style.SMALL_FONT}
            self.legends.append(self.figure.legend(loc="outside lower center", **note, **options))
            return height + _legend_height(options)
        if self.note:
            self.figure.supxlabel(self.note, x=0.015, ha="left", size=style.SMALL_FONT, wrap=True)
        return height

    def finish(self) -> None:
        """Fix the limits, add the legends, and size the figure. matplotlib lays it out when it is drawn."""
        rows = [row for row in self._rows if row]
        grid = self.figure.add_gridspec(len(rows), max(map(len, rows)))
        width, height = self._cell * grid.ncols, 0.0
        for index, row in enumerate(rows):
            for column, panel in enumerate(row):
                panel.axes.set_subplotspec(grid[index, column])
                panel.finish(most_ticks=7)
            height += _TITLE + self._height + _X_LABELS + max(map(self._add_key, row))
        self.figure.set_size_inches(width, height + self._add_foot(width))
