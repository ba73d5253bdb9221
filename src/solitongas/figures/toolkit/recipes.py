"""A figure's recipe: its caption, the runs that get it, and how it is drawn and saved."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from solitongas import observables, plugins
from solitongas.config import Config
from solitongas.config.batches import RUNNING_SPAN, measured_times
from solitongas.figures.tables import RunTables
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.sheet import Sheet, drawing_into

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

# The usual 6 takes more than twice as long, for files a tenth smaller.
_PNG_COMPRESSION = 2
_FEWEST_TIMES = 3


def _has_tables(tables: Iterable[str], config: Config) -> bool:
    """Whether our own observables make these tables in a run. A user's table may share only the name."""
    return set(observables.table_axes(config, only_ours=True)).issuperset(tables)


def in_equilibrium(config: Config) -> bool:
    """Whether a run has the table of each species' displacements in equilibrium."""
    return _has_tables(["species"], config)


def in_any_run(config: Config) -> bool:
    return True


def saved(figure: Any) -> dict[str, bytes]:
    """The PNG and the PDF of a Figure, by suffix. They hold no date, so equal tables give equal files."""
    png, pdf, engine = io.BytesIO(), io.BytesIO(), figure.get_layout_engine()
    with style.applied():
        # One layout serves both files. With the engine on, each would get a trial drawing and a layout.
        if engine and figure.axes:
            engine.execute(figure)
        figure.set_layout_engine(None)
        figure.savefig(png, format="png", pil_kwargs={"compress_level": _PNG_COMPRESSION})
        figure.savefig(pdf, format="pdf", dpi=style.PDF_DPI, metadata={"CreationDate": None})
        figure.set_layout_engine(engine)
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

    def sheet(
        self, run: RunTables, panels: Iterable[str] | None = None, into: Figure | SubFigure | None = None
    ) -> Sheet:
        """The finished figure, or only the panels with these letters. `into` keeps the user's style."""
        with style.applied() if into is None else style.users(), drawing_into(into):
            sheet = self.draw(run)
            if panels is not None:
                sheet.keep(panels)
            _say_if_times_lack(sheet, run)
            sheet.finish()
        return sheet

    def files(self, run: RunTables) -> dict[str, bytes]:
        return saved(self.sheet(run).figure)


def recipe(
    title: str,
    tables: str,
    of_spins: str = "",
    of_large_species: bool = False,
    of_late_rates: bool = False,
    **more: Any,
) -> Any:
    """Decorates the function that draws a figure from the `tables` named. Its docstring is the caption.

    The figure is drawn in every run that has those tables, and those `of_spins` if its gas has any. One
    that is about the paper's large species is left out for a gas with its own densities or rapidities,
    and one about the late rates of an integrable gas is left out if there are flips.
    """

    def applies_to(config: Config) -> bool:
        model = config.model()
        needed = f"{tables} {of_spins * model.has_spins}".split()
        is_void = (of_large_species and model.is_own_gas) or (of_late_rates and model.flip_rate)
        return _has_tables(needed, config) and not is_void

    def declare(draw: Any) -> Any:
        caption, names = " ".join((draw.__doc__ or "").split()), tuple(f"{tables} {of_spins}".split())
        draw.recipe = plugins.figure(Recipe(title, caption, names, draw, applies_to, **more))
        return draw

    return declare
