"""The figures of users' plug-ins: those that they draw, and a plain plot of what they measure."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from solitongas import plugins
from solitongas.config import Config
from solitongas.figures import selection, style
from solitongas.figures.sheet import Recipe, Sheet, in_any_run, saved
from solitongas.figures.tables import RunTables, where
from solitongas.figures.ticks import number

if TYPE_CHECKING:
    import pandas as pd

_MOST_CURVES, _TIMES_SHOWN = 6, 4


@dataclass(frozen=True)
class FunctionFigure:
    entry: plugins.Entry
    tables: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return self.entry.name

    @property
    def caption(self) -> str:
        return self.entry.description

    def applies_to(self, config: Config) -> bool:
        return True

    def files(self, run: RunTables) -> dict[str, bytes]:
        from matplotlib.figure import Figure

        from solitongas.results.loading import load  # our own figures need neither xarray nor HDF5

        results = load(run.layout.root)
        with style.applied(), plugins.blaming(self.entry):
            size = (style.PAGE_WIDTH, 0.45 * style.PAGE_WIDTH)
            figure = Figure(size, dpi=style.PNG_DPI, layout="constrained")
            self.entry.declared(results, figure)
            if not (figure.axes or figure.artists or figure.texts or figure.images):
                raise self.entry.error("it left its figure empty. Draw on it, as with figure.subplots()")
            return saved(figure)


def _plot(sheet: Sheet, title: str, rows: pd.DataFrame, others: list[str], column: str) -> None:
    """Against time if there are few curves, and otherwise along the other axis at a few times."""
    if "time" in rows and (not others or rows[others[-1]].nunique() <= _MOST_CURVES):
        panel, later = sheet.panel(title, "$t$", column, y="linear"), rows[rows["time"] > 0]
        members = {f"{others[-1]} {key}": part for key, part in later.groupby(others[-1])} if others else {}
        panel.family(members or {"": later}, "time", column)
    elif others:
        times = selection.spread(rows["time"][rows["time"] > 0], _TIMES_SHOWN) if "time" in rows else []
        members = {f"$t$ = {number(time)}": where(rows, time=time) for time in times}
        sheet.panel(title, others[-1], column, "linear", "linear").family(
            members or {"": rows}, others[-1], column
        )


def default_plot(entry: plugins.Entry) -> Recipe:
    """Every estimate in the tables of an observable."""
    tables = tuple(getattr(entry.declared, "table_axes", [entry.name]))

    def draw(run: RunTables) -> Sheet:
        sheet = Sheet(columns=2)
        for name in tables:
            table = run.table(name)
            numbers = table.select_dtypes("number")
            others = [axis for axis in run.reader.axes[name] if axis in numbers and axis != "time"]
            for gas in run.gases:
                rows = gas.rows(name) if "delta" in table else table
                for column in (column for column in table.columns if f"{column}_error" in table):
                    _plot(sheet, f"{gas.name}, {name}", rows, others, column)
        if not sheet.panels:
            sheet.panel(entry.name, "", "").lack = "no estimate with an error to plot"
        return sheet

    caption = f"{entry.description} Means over the realisations, with their jackknife errors.".strip()
    return Recipe(entry.name, caption, tables, draw, getattr(entry.declared, "applies_to", in_any_run))
