"""A figure as rows of lettered panels. Legends stand below the axes, where they can cover no data."""

from __future__ import annotations

import string
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from solitongas.errors import InputError, brief
from solitongas.figures.toolkit import lettering, style
from solitongas.figures.toolkit.panel import Panel, Scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure
    from matplotlib.legend import Legend
    from matplotlib.text import Text
    from matplotlib.transforms import Transform

# About the inches that these take. They set the size of the figure, which matplotlib then shares out.
_PADDING, _BELOW_LABEL, _COLOUR_BAR, _COLOUR_TICKS = 0.13, 0.04, 0.07, 0.21
# The texts of narrower axes also take room above and below the labels of y. Smaller axes have no inset.
_NARROW, _OVERHANG, _FOR_INSET = 1.6, 0.3, (2.2, 1.3)
_TITLE_LIFT, _PLEASING_ASPECT = 0.055, 1.2
_INTO = ContextVar["Figure | SubFigure | None"]("into", default=None)

Rows = list[list[Panel]]


@contextmanager
def drawing_into(figure: Figure | SubFigure | None) -> Iterator[None]:
    """Make each new `Sheet` use this empty figure. A failure leaves it empty."""
    token = _INTO.set(figure)
    try:
        yield
    except BaseException:
        for axes in figure.axes if figure else ():
            axes.remove()
        raise
    finally:
        _INTO.reset(token)


def _letters(index: int) -> str:
    rounds, letter = divmod(index, len(string.ascii_lowercase))
    return (_letters(rounds - 1) if rounds else "") + string.ascii_lowercase[letter]


def _shifted(axes: Axes, left: float, down: float) -> Transform:
    """The coordinates of the axes, moved by so many inches."""
    from matplotlib.transforms import ScaledTranslation

    return axes.transAxes + ScaledTranslation(-left, -down, axes.figure.dpi_scale_trans)


def _below(axes: Axes, inches: float) -> Transform:
    """Coordinates with x in shares of the axes, and y in inches upward from so far below them."""
    from matplotlib.transforms import Affine2D, ScaledTranslation, blended_transform_factory

    lowered = Affine2D().translate(0, -inches) + axes.figure.dpi_scale_trans
    to_corner = ScaledTranslation(0, 0, axes.transAxes)  # type: ignore[arg-type]
    return blended_transform_factory(axes.transAxes, lowered + to_corner)


def _add_colour_bar(panel: Panel) -> Text:
    """Put it below the panel, and return its label."""
    from solitongas.figures.toolkit import ticks

    assert panel.colours
    axes, (image, label) = panel.axes, panel.colours
    labels = lettering.tick_labels("x") + lettering.height("", style.font_size("axes.labelsize"))
    bar = axes.inset_axes((0, -_COLOUR_BAR, 1, _COLOUR_BAR), transform=_below(axes, labels + _BELOW_LABEL))
    axes.figure.colorbar(image, bar, orientation="horizontal").set_label(label, size=style.scaled(8))
    bar.tick_params(direction="out", labelsize=style.scaled(7), length=2, pad=1.5)
    ticks.place(bar.xaxis, 5)
    return bar.xaxis.label


class Sheet:
    def __init__(self, columns: int, height: float = 1.8, shared_legend: bool = False) -> None:
        """`height` is about that of the axes, in inches. A shared legend stands once, below the last row."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        self.figure: Any = _INTO.get()
        self._is_own = not self.figure
        if self._is_own:
            self.figure = Figure(dpi=style.PNG_DPI, layout="constrained")
            FigureCanvasAgg(self.figure)
        self._columns, self._height, self._shares_legend = columns, height, shared_legend
        self._rows: Rows = [[]]
        self._titles: dict[Panel, Text] = {}
        self._colour_labels: dict[Panel, Text] = {}
        #: By panel, or under None the shared one.
        self._legends: dict[Panel | None, Legend] = {}
        self._wrap, self._settings, self._fitted_size = lettering.Wrapping(), style.present(), [0.0, 0.0]
        #: Text to print below everything.
        self.note = ""

    @property
    def panels(self) -> list[Panel]:
        return [panel for row in self._rows for panel in row]

    @property
    def legends(self) -> list[Legend]:
        return list(self._legends.values())

    def new_row(self) -> None:
        if self._rows[-1]:
            self._rows.append([])

    def panel(self, title: str, x_label: str, y_label: str, x: Scale = "log", y: Scale = "log") -> Panel:
        if len(self._rows[-1]) == self._columns:
            self.new_row()
        axes, title = self.figure.add_subplot(), f"({_letters(len(self.panels))})  {title}"
        # To measure a spine matplotlib works out all its ticks, which their labels do as well.
        axes.spines[:].set_in_layout(False)
        self._rows[-1].append(panel := Panel(axes, x_label, y_label, x, y))
        # With a given y, matplotlib does not measure the ticks to place the title.
        self._titles[panel] = axes.set_title(title, loc="left", y=1)
        return panel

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
            del self._titles[panel]
        self._rows = [kept[first : first + self._columns] for first in range(0, len(kept), self._columns)]

    def _set_legend(self, panel: Panel | None, **options: Any) -> float:
        """Put it in place of our last one, unless the user has removed that. Return its height."""
        old = self._legends.get(panel)
        if old is None or old in ([panel.axes.get_legend()] if panel else self.figure.legends):
            if old:
                old.remove()
            self._legends[panel] = (panel.axes if panel else self.figure).legend(**options)
            for text in self._legends[panel].get_texts():
                lettering.close_up(text)
        return lettering.legend_height(options)

    def _set_key(self, panel: Panel, room: float, cell: float | None, lowered: float) -> float:
        """Return the height of the colour bar, or of the legend that it puts so far below the axes.

        `room` is their width. If that is narrow, the legend may fill the whole `cell`.
        """
        if panel in self._colour_labels:
            label = self._wrap(self._colour_labels[panel], room + _PADDING)
            return _COLOUR_BAR + style.scaled(_COLOUR_TICKS) + label
        if self._shares_legend or not panel.legend:
            return 0
        room, loc, x = (cell - 1.5 * _PADDING, "upper right", 1) if cell else (room, "upper center", 0.5)
        place = {"loc": loc, "bbox_to_anchor": (x, 0), "bbox_transform": _below(panel.axes, lowered)}
        options = lettering.legend_options(panel.legend, room, is_tight=bool(cell))
        return self._set_legend(panel, borderaxespad=0, **place, **options)

    def _set_foot(self, width: float) -> float:
        """Put the shared legend and the note below all rows, and return their height."""
        entries = {label: line for panel in self.panels for label, line in panel.legend.items()}
        size = style.font_size("legend.fontsize")
        note = lettering.wrapped(self.note, size, width - _PADDING)
        height = lettering.height(note, size) if note else 0
        if self._shares_legend and entries:
            # The layout has room for one thing at the foot, so the note becomes a part of the legend.
            options = lettering.legend_options(entries, width - 2 * _PADDING) | {"title_fontsize": size}
            return height + self._set_legend(None, loc="outside lower center", title=note, **options)
        if note:
            self.figure.supxlabel(note, x=0.015, ha="left", size=size)
        return height

    def _set_texts(self, rows: Rows, width: float, axes_height: float) -> tuple[float, float]:
        """Fit them to a figure of this width. Return that of the axes, and the height of all but the axes."""
        cell, margins = width / max(map(len, rows)), self._set_foot(width)
        y_label = max(self._wrap(panel.axes.yaxis.label, axes_height) for panel in self.panels)
        room = max(_PADDING, cell - y_label - lettering.tick_labels("y") - _PADDING / 2)
        is_narrow = room < style.scaled(_NARROW)
        overhang, lift = (style.scaled(_OVERHANG), 2 * _TITLE_LIFT) if is_narrow else (0, _TITLE_LIFT)
        for panel in self.panels:
            self._titles[panel].set_transform(_shifted(panel.axes, overhang, -lift))
            # With given coordinates, matplotlib does not measure the ticks to place the label.
            below_ticks = _shifted(panel.axes, overhang / 2, lettering.tick_labels("x"))
            panel.axes.xaxis.set_label_coords(0.5, 0, below_ticks)
            for text in () if panel.has_data else panel.axes.texts:
                self._wrap(text, room - _PADDING)
        for row in rows:
            title = max(self._wrap(self._titles[panel], room + overhang - _PADDING / 2) for panel in row)
            x_label = max(self._wrap(panel.axes.xaxis.label, room + overhang) for panel in row)
            lowered = lettering.tick_labels("x") + x_label + _BELOW_LABEL
            key = max(self._set_key(panel, room, cell if is_narrow else None, lowered) for panel in row)
            margins += _PADDING / 2 + lift + title + lowered + key
        return room, margins

    def _arrange(self, rows: Rows, width: float, height: float) -> float:
        """Fit these rows to a figure of this size, and return how large that makes the axes."""
        axes_height = height / len(rows)
        for _ in range(2):  # The labels of y must fit the height that all other texts leave.
            axes_width, margins = self._set_texts(rows, width, axes_height)
            axes_height = (height - margins) / len(rows)
        self._place(rows, axes_width, axes_height)
        return min(axes_width / _PLEASING_ASPECT, axes_height)

    def _place(self, rows: Rows, axes_width: float, axes_height: float) -> None:
        grid = self.figure.add_gridspec(len(rows), max(map(len, rows)))
        least_width, least_height = map(style.scaled, _FOR_INSET)
        for index, row in enumerate(rows):
            for column, panel in enumerate(row):
                panel.axes.set_subplotspec(grid[index, column])
                panel.show_inset(axes_width >= least_width and axes_height >= least_height)

    def fit(self) -> None:
        """Suit the texts to the figure's size, if that has changed. Two panels may be stacked."""
        import matplotlib

        if (size := (self.figure.bbox.size / self.figure.dpi).round(2).tolist()) == self._fitted_size:
            return
        self._fitted_size, rows = size, self._rows
        with matplotlib.rc_context(self._settings):
            if len(self.panels) == 2:
                choices = [self.panels], [[panel] for panel in self.panels]
                rows = max(choices, key=lambda rows: self._arrange(rows, *size))
            self._arrange(rows, *size)

    def finish(self) -> None:
        """Fix the limits, add the legends, and size a figure of our own. It is laid out when it is drawn."""
        from solitongas.figures.toolkit.refitting import Refitting

        rows = self._rows = [row for row in self._rows if row]
        for panel in self.panels:
            panel.finish(most_ticks=7)
            if panel.colours:
                self._colour_labels[panel] = _add_colour_bar(panel)
        if not self._is_own:
            return self.fit()
        width = style.PAGE_WIDTH / self._columns * max(map(len, rows))
        axes_width, margins = self._set_texts(rows, width, self._height)
        self._place(rows, axes_width, self._height)
        self.figure.set_size_inches(width, margins + len(rows) * self._height)
        self._fitted_size = self.figure.get_size_inches().round(2).tolist()
        self.figure.set_layout_engine(Refitting(self.fit))
