"""The figures of users' plug-ins: those that they draw, and a plain plot of what they measure."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from solitongas import plugins
from solitongas.config import Config
from solitongas.figures import selection
from solitongas.figures.tables import RunTables, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.recipes import Recipe, in_any_run, saved
from solitongas.figures.toolkit.sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure, SubFigure

_MOST_CURVES, _TIMES_SHOWN = 6, 4


@dataclass(frozen=True)
class FunctionFigure:
    entry: plugins.Entry
    tables: tuple[str, ...] = ()
    keys: Mapping[str, Any] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return self.entry.name

    @property
    def caption(self) -> str:
        return self.entry.description

    def applies_to(self, config: Config) -> bool:
        return True

    def is_reported(self, run: RunTables) -> bool:
        return True

    def files(self, run: RunTables) -> dict[str, bytes]:
        with plugins.blaming(self.entry):
            return saved(self.figure(run))

    def figure(self, run: RunTables) -> Figure:
        from matplotlib.figure import Figure

        with style.applied():
            size = (style.PAGE_WIDTH, 0.45 * style.PAGE_WIDTH)
            figure = Figure(size, dpi=style.PNG_DPI, layout="constrained")
            self.draw_into(figure, run)
        return figure

    def draw_into(self, figure: Figure | SubFigure, run: RunTables) -> None:
        from solitongas.results.loading import load  # our own figures need neither xarray nor HDF5

        results = load(run.layout.root)
        with plugins.blaming(self.entry):
            self.entry.declared(results, figure, **self.keys)
            if not (figure.axes or figure.artists or figure.texts or figure.images):
                raise self.entry.error("it left its figure empty. Draw on it, as with figure.subplots()")


def _literal(text: object) -> str:
    """A user's label, such that matplotlib takes no part of it for a formula."""
    return number(text) if isinstance(text, float) else str(text).replace("$", r"\$")


def _by_labels(rows: pd.DataFrame, axes: list[str]) -> tuple[dict[str, pd.DataFrame], str]:
    """The rows of a few combinations of labels, evenly spread over all, and a remark if any is left out."""
    groups = list(rows.groupby(axes, sort=False)) if axes else [((), rows)]
    shown = np.unique(np.linspace(0, len(groups) - 1, min(len(groups), _MOST_CURVES)).round().astype(int))
    members = {}
    for labels, part in (groups[k] for k in shown):
        names = (f"{_literal(axis)} = {_literal(label)}" for axis, label in zip(axes, labels, strict=True))
        members[", ".join(names)] = part
    return members, f"{len(shown)} of {len(groups)} are shown" if len(shown) < len(groups) else ""


def _plot(sheet: Sheet, title: str, rows: pd.DataFrame, axes: list[str], along: str, column: str) -> None:
    """Against time, or else as profiles: at a few times, or for a few labels at the last time."""
    others, remark = [axis for axis in axes if axis != along], ""
    x_label, y_label = _literal(along), _literal(column)
    if along == "time":
        panel = sheet.panel(title, "$t$", y_label, y="linear")
        members, remark = _by_labels(rows[rows["time"] > 0], others)
    elif others == ["time"]:
        panel = sheet.panel(title, x_label, y_label, "linear", "linear")
        times = [0.0, *selection.spread(rows["time"][rows["time"] > 0], _TIMES_SHOWN)]
        members = {f"$t$ = {number(time)}": where(rows, time=time) for time in times}
    else:
        if "time" in others:
            others.remove("time")
            rows, title = where(rows, time=rows["time"].max()), f"{title}, $t$ = {number(rows['time'].max())}"
        panel = sheet.panel(title, x_label, y_label, "linear", "linear")
        members, remark = _by_labels(rows, others)
    panel.lack = "undefined for these values"
    panel.family({label: part.sort_values(along) for label, part in members.items()}, along, column)
    panel.explain(remark, {"linestyle": ""})


def _abscissa(table: pd.DataFrame, axes: list[str], named: Collection[str]) -> str | None:
    """The last axis of numbers that the user has named, or that has too many labels for a curve each."""
    numeric = [axis for axis in axes if axis in table.select_dtypes("number")]
    long = (axis for axis in numeric if axis in named or table[axis].nunique() > _MOST_CURVES)
    fallback = "time" if "time" in axes else next(reversed(numeric), None)
    return next(reversed([axis for axis in long if axis != "time"]), fallback)


def plain_plot(title: str, tables: tuple[str, ...], named: Collection[str], run: RunTables) -> Sheet:
    """Every estimate in these tables. `named` are the axes that the user has named."""
    sheet = Sheet(columns=2)
    for name in tables:
        table = run.table(name)
        axes = [axis for axis in run.axes[name] if axis in table and axis != "delta"]
        if along := _abscissa(table, axes, named):
            for gas in run.gases:
                rows = gas.rows(name) if "delta" in table else table
                for column in (column for column in table.columns if f"{column}_error" in table):
                    _plot(sheet, f"{gas.name}, {name}", rows, axes, along, column)
    if not sheet.panels:
        sheet.panel(title, "", "").lack = "no estimate with an error to plot"
    return sheet


def default_plot(entry: plugins.Entry) -> Recipe:
    """The `plain_plot` of an observable."""
    tables = tuple(getattr(entry.declared, "table_axes", [entry.name]))
    caption = f"{entry.description} Estimates over the realisations, with their jackknife errors.".strip()
    draw = partial(plain_plot, entry.name, tables, entry.axes)
    return Recipe(entry.name, caption, tables, draw, getattr(entry.declared, "applies_to", in_any_run))
