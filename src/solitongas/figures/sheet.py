"""A figure as rows of lettered panels. Legends stand below the axes, where they can cover no data."""

from __future__ import annotations

import io
import string
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from solitongas import plugins
from solitongas.config import Config
from solitongas.config.batches import RUNNING_SPAN, measured_times
from solitongas.figures import lettering, shortcuts, style, ticks
from solitongas.figures.legend import Legend
from solitongas.figures.panel import Panel, Scale
from solitongas.figures.tables import RunTables

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Inches. Fixed margins, unlike a layout engine, need no trial drawing, which would double the time.
_LEFT, _RIGHT, _TITLE, _X_LABEL, _GAP = 0.62, 0.14, 0.24, 0.4, 0.08
_Y_LABEL_GAP, _X_LABEL_OFFSET = 0.08, 0.19
_COLOUR_BAR, _COLOUR_BAR_LABELS = 0.07, 0.42
# The usual 6 takes more than twice as long, for files a tenth smaller.
_PNG_COMPRESSION = 2
_FEWEST_TIMES = 3


def _letters(index: int) -> str:
    rounds, letter = divmod(index, len(string.ascii_lowercase))
    return (_letters(rounds - 1) if rounds else "") + string.ascii_lowercase[letter]


class Sheet:
    def __init__(self, columns: int, height: float = 1.8, shared_legend: bool = False) -> None:
        """`height` is that of the axes, in inches. A shared legend stands once, below the last row."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        self.figure = Figure(dpi=style.PNG_DPI)
        FigureCanvasAgg(self.figure)
        self._renderer = lettering.ruler().get_renderer()
        self._columns, self._height, self._shares_legend = columns, height, shared_legend
        self._cell = style.PAGE_WIDTH / columns
        self._width = self._cell - _LEFT - _RIGHT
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
        axes = self.figure.add_axes((0, 0, 1, 1))
        # With a given y, matplotlib does not measure the ticks to place the title.
        text = axes.set_title(f"({_letters(len(self.panels))})  {title}", loc="left", size=9, pad=4, y=1)
        excess = text.get_window_extent(self._renderer).width / self.figure.dpi / self._width
        text.set_fontsize(9 / max(1, excess))
        axes.xaxis.set_label_coords(0.5, -_X_LABEL_OFFSET / self._height)
        self._rows[-1].append(Panel(axes, x_label, y_label, x, y))
        return self._rows[-1][-1]

    def _colour_bar(self, panel: Panel) -> Axes:
        assert panel.colours
        bar = self.figure.add_axes((0, 0, 1, 1))
        self.figure.colorbar(panel.colours[0], bar, orientation="horizontal").set_label(
            panel.colours[1], size=8
        )
        bar.tick_params(direction="out", labelsize=7, length=2, pad=1.5)
        bar.minorticks_off()
        ticks.place(bar.xaxis, 3).set_label_beside()
        bar.yaxis.set_visible(False)
        return bar

    def _align_y_labels(self) -> None:
        """In each column, just left of its widest tick label."""
        for column in range(self._columns):
            panels = [row[column] for row in self._rows if column < len(row)]
            widest = max((panel.y_labels_width for panel in panels), default=0) / lettering.POINTS_PER_INCH
            for panel in panels:
                panel.axes.yaxis.set_label_coords(-(widest + _Y_LABEL_GAP) / self._width, 0.5)

    def finish(self) -> None:
        """Fix the limits and ticks, and lay everything out from the top down."""
        from matplotlib.artist import Artist

        width, depth = self._cell * max(map(len, self._rows)), 0.0
        boxes: dict[Axes, tuple[float, float]] = {}  # the left edge and the depth of the top
        legends: dict[Legend, tuple[float, float]] = {}  # the middle and the depth of the top
        for row in self._rows:
            below, keys = depth + _TITLE + self._height + _X_LABEL, [0.0]
            for column, panel in enumerate(row):
                panel.finish(most_ticks=7 if self._columns <= 2 else 5)
                left = column * self._cell
                boxes[panel.axes] = (left + _LEFT, depth + _TITLE)
                if panel.colours:
                    boxes[self._colour_bar(panel)] = (left + _LEFT, below + 0.02)
                    keys.append(_COLOUR_BAR + _COLOUR_BAR_LABELS)
                elif panel.legend and not self._shares_legend:
                    legend = Legend(panel.legend, self._cell - 0.25)
                    spare = self._cell - legend.width
                    legends[legend] = (left + self._cell / 2 + min(_LEFT - _RIGHT, spare - 0.1) / 2, below)
                    keys.append(legend.height + _GAP)
            depth = below + max(keys)
        self._align_y_labels()
        entries = {label: line for panel in self.panels for label, line in panel.legend.items()}
        if self._shares_legend and entries:
            legend = Legend(entries, width - 0.2)
            legends[legend] = (width / 2, depth + _GAP / 2)
            depth += legend.height + 1.5 * _GAP
        self.figure.set_figwidth(width)
        if self.note:
            inches = self.figure.dpi_scale_trans
            note = self.figure.text(
                0.1, _GAP, self.note, transform=inches, size=style.SMALL_FONT, va="bottom", wrap=True
            )
            depth += note.get_window_extent(self._renderer).height / self.figure.dpi + 2 * _GAP

        self.figure.set_size_inches(width, depth)
        own_axes = {panel.axes for panel in self.panels}
        for axes, (left, top) in boxes.items():
            height = self._height if axes in own_axes else _COLOUR_BAR
            axes.set_position((left / width, 1 - (top + height) / depth, self._width / width, height / depth))
        for legend, (middle, top) in legends.items():
            legend.left, legend.top = middle - legend.width / 2, depth - top
            self.legends.append(legend)
            self.figure.add_artist(lettering.drawn_by(Artist(), legend.draw))


def in_equilibrium(config: Config) -> bool:
    return config.is_equilibrium and not config.is_infinite


def in_any_run(config: Config) -> bool:
    return True


def saved(figure: Figure) -> dict[str, bytes]:
    """The PNG and the PDF, by suffix. They hold no date, so equal tables give equal files."""
    png, pdf = io.BytesIO(), io.BytesIO()
    with style.applied():
        figure.savefig(png, format="png", pil_kwargs={"compress_level": _PNG_COMPRESSION})
        figure.savefig(pdf, format="pdf", dpi=style.PDF_DPI, metadata={"CreationDate": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}


def _say_if_times_lack(sheet: Sheet, run: RunTables) -> None:
    times = measured_times(run.config)[1:]
    against_time = [panel for panel in sheet.panels if panel.axes.get_xlabel().startswith("$t")]
    against_time = [panel for panel in against_time if panel.axes.get_xscale() == "log"]
    if len(times) < _FEWEST_TIMES and against_time:
        listed = " and ".join(f"{time:g}" for time in times)
        sheet.note = f"{sheet.note} Curves against time need more times than t = {listed}.".strip()
    for panel in against_time:
        if "running" in panel.axes.get_ylabel() and times[-1] < RUNNING_SPAN * times[0]:
            panel.lack = f"it needs times that span a factor {RUNNING_SPAN:g}"


@dataclass(frozen=True)
class Recipe:
    title: str
    #: Says what is drawn, and nothing about the outcome, which is the run's to decide.
    caption: str
    tables: tuple[str, ...]
    draw: Callable[[RunTables], Sheet]
    applies_to: Callable[[Config], bool] = in_equilibrium
    #: For what only the results can tell.
    is_reported: Callable[[RunTables], bool] = lambda run: True

    def sheet(self, run: RunTables) -> Sheet:
        """The finished figure."""
        with style.applied():
            sheet = self.draw(run)
            _say_if_times_lack(sheet, run)
            sheet.finish()
        return sheet

    def files(self, run: RunTables) -> dict[str, bytes]:
        with shortcuts.taken():
            return saved(self.sheet(run).figure)


def recipe(
    title: str, tables: str, applies_to: Callable[[Config], bool] = in_equilibrium, **more: Any
) -> Any:
    """Decorates the function that draws a figure from the `tables` named. Its docstring is the caption."""

    def declare(draw: Any) -> Any:
        caption = " ".join((draw.__doc__ or "").split())
        draw.recipe = plugins.figure(Recipe(title, caption, tuple(tables.split()), draw, applies_to, **more))
        return draw

    return declare
