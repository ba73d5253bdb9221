"""One pair of axes: estimates with their errors, the curves they are compared with, and an inset."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from solitongas.arrays import Floats
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.style import Look, Stroke

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.lines import Line2D

Scale = Literal["linear", "log"]

#: On a logarithmic axis, a point with a larger error is drawn as an upper limit.
LARGEST_RELATIVE_ERROR = 0.5
# In shares of the panel: the inset's upper right corner, and how far its labels reach left and below it.
_INSET_CORNER = np.array([0.955, 0.955])
_INSET_LABELS, _INSET_CLEARANCE = (0.125, 0.125), 0.045
_CURVE_POINTS = 40
_OPEN_SYMBOL: Stroke = {"marker": "o", "color": "black", "markerfacecolor": "white", "linestyle": ""}
# A bar at the limit, and an arrow that hangs from it.
_ARROW = [(-3, 0), (3, 0), (0, 0), (0, -10), (-2, -6), (0, -10), (2, -6), (0, -10), (0, 0)]
_LIMIT: Stroke = {"marker": _ARROW, "markersize": 8, "markeredgewidth": 0.45, "linestyle": ""}
_INSET_SYMBOLS = 0.55
_PALE = 0.3
_PALE_SYMBOL: Stroke = {"marker": "o", "color": "black", "alpha": _PALE, "linestyle": ""}


def _upper_limits(ys: Floats, errors: Floats) -> Floats:
    """Two errors above each value, or above 0. Where nothing was counted, the lowest of the other limits."""
    limits = np.maximum(ys, 0) + np.nan_to_num(errors) / LARGEST_RELATIVE_ERROR
    return np.where(limits == 0, min(limits[limits > 0], default=np.nan), limits)


class Panel:
    def __init__(self, axes: Axes, x_label: str, y_label: str, x: Scale, y: Scale) -> None:
        self.axes = axes
        axes.set(xlabel=x_label, ylabel=y_label, xscale=x, yscale=y)
        style.keep_ticks(axes)
        self.has_data = False
        #: What the panel says if it stays empty.
        self.lack = "too few data in this run"
        self.legend: dict[str, Line2D] = {}
        self.inset: Panel | None = None
        self._inset_size = np.zeros(2)
        #: The top of the axes without the inset, and with it.
        self._tops: tuple[float, float] | None = None
        #: The kinds of symbols that were drawn, which end the legend.
        self._keys: dict[str, Stroke] = {}
        #: An image and the label of its colour bar, which takes the place of a legend.
        self.colours: tuple[ScalarMappable, str] | None = None

    def estimates(
        self, rows: pd.DataFrame, x: str, y: str, look: Look, label: str = "", joined: bool = True
    ) -> None:
        """Column `y` with its error bars. An error that is missing, as for one realisation, hides nothing."""
        from matplotlib.collections import LineCollection
        from matplotlib.colors import to_rgba

        xs, ys, errors = (rows[column].to_numpy(float) for column in (x, y, f"{y}_error"))
        pale = rows["is_pale"].to_numpy(bool) if "is_pale" in rows else np.zeros(len(ys), dtype=bool)
        is_open, open_means, limits = np.zeros(len(ys), dtype=bool), "negative", np.full(len(ys), np.nan)
        if self.axes.get_yscale() == "log":
            is_noise = (ys == 0) | (errors > LARGEST_RELATIVE_ERROR * np.abs(ys))
            # Without the noise, its upward half would be left over, and look like a signal.
            limits[is_noise] = _upper_limits(ys, errors)[is_noise]
            is_open, ys = ys < 0, np.where(is_noise, np.nan, np.abs(ys))
        elif y in ("skewness", "kurtosis") and "is_rough" in rows:
            is_open, open_means = rows["is_rough"].to_numpy(bool), "rough error bar"
        shown, limited = np.isfinite(ys), np.isfinite(limits)
        if not (shown | limited).any():
            return
        self.has_data = True
        with_bar = shown & np.isfinite(errors)
        ends = np.stack([np.column_stack([xs, ys + side * errors]) for side in (-1, 1, np.nan)], axis=1)
        # The bars of one shade are one path, which the NaN breaks: a PDF pays for every path.
        paths = [ends[with_bar & (pale == is_pale)].reshape(-1, 2) for is_pale in (False, True)]
        colours = [to_rgba(look.colour, 0.75 * alpha) for alpha in (1, _PALE)]
        bars = LineCollection(paths, colors=colours, linewidths=0.55, label=label, zorder=1, snap=True)
        self.axes.add_collection(bars, autolim=False)
        self.axes.update_datalim(ends[with_bar, :2].reshape(-1, 2))

        stroke: Stroke = {"color": look.colour, "marker": look.symbol, "linewidth": 0.6, "label": label}
        stroke["linestyle"] = "-" if joined else ""
        self.explain(label, stroke)
        if joined:
            # Later curves are of rarer species, whose noise should not hide the others.
            stroke["zorder"] = 1 + 1 / len(self.axes.collections)
        for as_open, is_pale in itertools.product((False, True), repeat=2):
            if (part := shown & (is_open == as_open) & (pale == is_pale)).any():
                face, alpha = "white" if as_open else look.colour, _PALE if is_pale else 1
                self.axes.plot(xs, np.where(part, ys, np.nan), markerfacecolor=face, alpha=alpha, **stroke)
        for is_pale in (False, True):
            if (part := limited & (pale == is_pale)).any():
                arrows: Stroke = _LIMIT | {"color": look.colour, "alpha": _PALE if is_pale else 0.75}
                self.axes.plot(xs[part], limits[part], zorder=0.9, label=f"{label}, upper limits", **arrows)
        for key, symbol, is_drawn in (
            (open_means, _OPEN_SYMBOL, shown & is_open),
            ("upper limit", _LIMIT | {"color": "black"}, limited),
            ("pale: outside the bulk", _PALE_SYMBOL, (shown | limited) & pale),
        ):
            if is_drawn.any():
                self._keys[key] = symbol

    def family(self, members: Mapping[str, pd.DataFrame], x: str, y: str, joined: bool = True) -> list[Look]:
        """`estimates` for each member of an ordered family, and the looks that they were given."""
        looks = style.looks(len(members))
        for (label, rows), look in zip(members.items(), looks, strict=True):
            self.estimates(rows, x, y, look, label, joined)
        return looks

    def curve(self, x: ArrayLike, y: ArrayLike, stroke: Stroke, label: str = "", widen: bool = False) -> None:
        """A curve to compare the estimates with. It widens the axes only if asked to."""
        from matplotlib.lines import Line2D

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
            left, right = self.axes.dataLim.intervalx
            left, right = (left, right) if left < right else (left / 2, 2 * right)
            x = spaced(left, right, _CURVE_POINTS)[int(start * _CURVE_POINTS) :]
            self.curve(x, np.full(len(x), y), stroke, label, widen=True)

    def power_law(
        self, through: tuple[float, float], to: float, exponent: float, stroke: Stroke, label: str
    ) -> None:
        """A guide to a slope, from a point up to another x."""
        x = np.geomspace(through[0], to, _CURVE_POINTS)
        self.curve(x, through[1] * (x / through[0]) ** exponent, stroke, label, widen=True)

    def explain(self, label: str, stroke: Stroke) -> None:
        from matplotlib.lines import Line2D

        if label and self.has_data:
            sample: Stroke = stroke | {"drawstyle": "default"}
            self.legend.setdefault(label, Line2D([], [], **sample))

    def show_both_signs(self, linear_within: float) -> None:
        """Draw the line y = 0. Where the data span decades, make y logarithmic on both sides of it.

        It is then linear up to the first power of ten from `linear_within` on.
        """
        if self.has_data and linear_within > 0:
            linear = 10.0 ** math.ceil(math.log10(linear_within))
            if np.abs(self.axes.dataLim.intervaly).max() > 10 * linear:
                self.axes.set_yscale("symlog", linthresh=linear)
        self.level(0, {"color": style.GREY, "linewidth": 0.4})

    def add_inset(self, x_label: str, y_label: str, size: tuple[float, float]) -> Panel:
        """In the upper right corner. `size` is in shares of the panel."""
        self._inset_size = np.array(size)
        left, bottom = _INSET_CORNER - size
        self.inset = Panel(self.axes.inset_axes((left, bottom, *size)), x_label, y_label, "linear", "linear")
        self.inset.lack = "no data"
        # It lies within the panel, so the layout need not measure it.
        self.inset.axes.set_in_layout(False)
        self.inset.axes.tick_params(labelsize=style.scaled(6.5), pad=1.5, length=2)
        self.inset.axes.tick_params("x", pad=4)
        for axis in (self.inset.axes.xaxis, self.inset.axes.yaxis):
            axis.label.set_fontsize(style.font_size("legend.fontsize"))
            axis.labelpad = 0.5
        return self.inset

    def _make_room_for_inset(self) -> None:
        """Raise the top of the axes until everything drawn passes below the inset."""
        axes = self.axes
        drawn = [np.asarray(line.get_xydata()) for line in axes.lines]
        drawn += [np.asarray(path.vertices) for bars in axes.collections for path in bars.get_paths()]
        to_shares = axes.transScale + axes.transLimits
        x, y = to_shares.transform(np.concatenate(drawn)).T
        left, bottom = _INSET_CORNER - self._inset_size - _INSET_CLEARANCE
        # The labels make two steps: those of y stand left of the inset, and those of x below it.
        ceiling = np.where(x >= left, bottom - _INSET_LABELS[1], bottom)
        excess = np.nanmax((y / ceiling)[(x >= left - _INSET_LABELS[0]) & (x <= 1)], initial=0)
        self._tops = axes.get_ylim()[1], to_shares.inverted().transform((1, max(1, excess)))[1]
        axes.set_ylim(top=self._tops[1])

    def show_inset(self, has_room: bool) -> None:
        """Hide the inset of a panel that is too small for it, or bring it back."""
        if self.inset and self._tops and self.inset.axes.get_visible() != has_room:
            self.inset.axes.set_visible(has_room)
            self.axes.set_ylim(top=self._tops[has_room])

    def finish(self, most_ticks: int, is_inset: bool = False) -> None:
        """Fix the limits and complete the legend, or say why the panel is empty."""
        from solitongas.figures.toolkit import ticks

        axes = self.axes
        if self.inset:
            self.inset.finish(3, is_inset=True)
            self.inset.axes.set_visible(self.has_data or self.inset.has_data)
            self.legend |= {k: line for k, line in self.inset.legend.items() if k not in self.legend}
        if not self.has_data:
            axes.set(xscale="linear", yscale="linear", xticks=[], yticks=[])
            size = style.scaled(6.5 if is_inset else 8)
            axes.text(0.5, 0.4, self.lack, transform=axes.transAxes, ha="center", color=style.GREY, size=size)
            return
        for key, symbol in self._keys.items():
            self.explain(key, symbol)
        axes.autoscale_view()
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        if self.inset:
            self._make_room_for_inset()
        ticks.place(axes.xaxis, most_ticks)
        ticks.place(axes.yaxis, most_ticks + 1)
        if is_inset:
            for line in axes.lines:
                size = _INSET_SYMBOLS * line.get_markersize()
                line.set(markersize=size, markeredgewidth=0.3, linewidth=min(0.8, line.get_linewidth()))


def share_y(panels: Sequence[Panel]) -> None:
    """Give the panels one range of y, so that the eye can compare them."""
    drawn = [panel.axes for panel in panels if panel.has_data]
    corners = [corner for axes in drawn for corner in axes.dataLim.get_points()]
    for axes in drawn:
        axes.update_datalim(corners, updatex=False)
