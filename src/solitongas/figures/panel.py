"""One pair of axes: estimates with their errors, the curves they are compared with, and an inset."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from solitongas.figures import style, ticks
from solitongas.figures.selection import LARGEST_RELATIVE_ERROR
from solitongas.figures.style import Look, Stroke

Scale = Literal["linear", "log"]

# In shares of the panel: left, bottom, width and height; then the corner that the inset's labels reach.
_INSET_BOX = (0.665, 0.665, 0.31, 0.30)
_INSET_CORNER = (0.53, 0.53)
_CURVE_POINTS = 40


class Panel:
    def __init__(self, axes: Axes, x_label: str, y_label: str, x: Scale, y: Scale) -> None:
        self.axes = axes
        axes.set(xlabel=x_label, ylabel=y_label, xscale=x, yscale=y)
        self.has_data = False
        #: What the panel says if it stays empty.
        self.lack = "too few data in this run"
        self.legend: dict[str, Line2D] = {}
        self.inset: Panel | None = None
        #: An image and the label of its colour bar, which takes the place of a legend.
        self.colours: tuple[AxesImage, str] | None = None

    def estimates(
        self, rows: pd.DataFrame, x: str, y: str, look: Look, label: str = "", joined: bool = True
    ) -> None:
        """Column `y` with its error bars. An error that is missing, as for one realisation, hides nothing."""
        xs, ys, errors = (rows[column].to_numpy(float) for column in (x, y, f"{y}_error"))
        negative = np.zeros(len(ys), dtype=bool)
        if self.axes.get_yscale() == "log":
            is_noise = (ys == 0) | (errors > LARGEST_RELATIVE_ERROR * np.abs(ys))
            negative, ys = ys < 0, np.where(is_noise, np.nan, np.abs(ys))
        shown = np.isfinite(ys)
        if not shown.any():
            return
        self.has_data = True
        ends = np.stack([np.column_stack([xs, ys + side * errors]) for side in (-1, 1)], axis=1)
        ends = ends[shown & np.isfinite(errors)]
        bars = LineCollection(list(ends), colors=[look.colour], linewidths=0.6, label=label)
        self.axes.add_collection(bars, autolim=False)
        self.axes.update_datalim(ends.reshape(-1, 2))
        stroke: Stroke = {"color": look.colour, "marker": look.symbol, "linewidth": 0.6, "label": label}
        stroke["linestyle"] = "-" if joined else ""
        for part, face in ((shown & ~negative, look.colour), (shown & negative, "white")):
            if part.any():
                self.axes.plot(xs, np.where(part, ys, np.nan), markerfacecolor=face, **stroke)
        self.explain(label, stroke)

    def family(self, members: Mapping[str, pd.DataFrame], x: str, y: str, joined: bool = True) -> list[Look]:
        """`estimates` for each member of an ordered family, and the looks that they were given."""
        looks = style.looks(len(members))
        for (label, rows), look in zip(members.items(), looks, strict=True):
            self.estimates(rows, x, y, look, label, joined)
        return looks

    def curve(self, x: ArrayLike, y: ArrayLike, stroke: Stroke, label: str = "", widen: bool = False) -> None:
        """A curve to compare the estimates with. It widens the axes only if asked to."""
        xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        if self.axes.get_yscale() == "log":
            ys = np.where(ys > 0, ys, np.nan)
        if self.has_data and np.isfinite(ys).any():
            line = Line2D(xs, ys, label=label, zorder=3, **stroke)
            self.axes.add_line(line) if widen else self.axes.add_artist(line)
            self.explain(label, stroke)

    def level(self, y: float, stroke: Stroke, label: str = "", start: float = 0.0) -> None:
        """A horizontal line, from `start` (a share of the estimates' range) to their right end."""
        if self.has_data:
            spaced = np.geomspace if self.axes.get_xscale() == "log" else np.linspace
            x = spaced(*self.axes.dataLim.intervalx, _CURVE_POINTS)[int(start * _CURVE_POINTS) :]
            self.curve(x, np.full(len(x), y), stroke, label, widen=True)

    def power_law(
        self, through: tuple[float, float], to: float, exponent: float, stroke: Stroke, label: str
    ) -> None:
        """A guide to a slope, from a point up to another x."""
        x = np.geomspace(through[0], to, _CURVE_POINTS)
        self.curve(x, through[1] * (x / through[0]) ** exponent, stroke, label, widen=True)

    def explain(self, label: str, stroke: Stroke) -> None:
        if label and self.has_data:
            self.legend.setdefault(label, Line2D([], [], **stroke))

    def show_both_signs(self, linear_within: float) -> None:
        """Make y logarithmic on both sides of 0, and linear up to the next power of ten from this size."""
        if self.has_data and linear_within > 0:
            self.axes.set_yscale("symlog", linthresh=10.0 ** math.ceil(math.log10(linear_within)))
        self.level(0, {"color": style.GREY, "linewidth": 0.4})

    def add_inset(self, x_label: str, y_label: str, x: Scale, y: Scale) -> "Panel":
        self.inset = Panel(self.axes.inset_axes(_INSET_BOX), x_label, y_label, x, y)
        self.inset.lack = "no data"
        self.inset.axes.tick_params(labelsize=6.5, pad=1.5, length=2)
        for axis in (self.inset.axes.xaxis, self.inset.axes.yaxis):
            axis.label.set_fontsize(style.SMALL_FONT)
            axis.labelpad = 0.5
        return self.inset

    def _make_room_for_inset(self) -> None:
        """Raise the top of the axes until everything drawn passes below the inset."""
        axes = self.axes
        drawn = [np.asarray(line.get_xydata()) for line in axes.lines]
        drawn += [np.asarray(path.vertices) for bars in axes.collections for path in bars.get_paths()]
        to_shares = axes.transScale + axes.transLimits
        x, y = to_shares.transform(np.concatenate(drawn)).T
        highest = np.nanmax(y[(x >= _INSET_CORNER[0]) & (x <= 1)], initial=0)
        if highest > _INSET_CORNER[1]:
            axes.set_ylim(top=to_shares.inverted().transform((1, highest / _INSET_CORNER[1]))[1])

    def finish(self, most_ticks: int, is_inset: bool = False) -> None:
        axes = self.axes
        if self.inset:
            self.inset.finish(3, is_inset=True)
            self.inset.axes.set_visible(self.has_data or self.inset.has_data)
            self.legend |= {k: line for k, line in self.inset.legend.items() if k not in self.legend}
        if not self.has_data:
            axes.set(xscale="linear", yscale="linear", xticks=[], yticks=[])
            size = 6.5 if is_inset else 8
            axes.text(0.5, 0.4, self.lack, transform=axes.transAxes, ha="center", color=style.GREY, size=size)
            return
        axes.autoscale_view()
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        if self.inset:
            self._make_room_for_inset()
        ticks.place(axes.xaxis, most_ticks, minor=not is_inset)
        ticks.place(axes.yaxis, most_ticks + 1, minor=not is_inset)
        if is_inset:
            for line in axes.lines:
                line.set(markersize=1.4, markeredgewidth=0.3, linewidth=min(0.8, line.get_linewidth()))
