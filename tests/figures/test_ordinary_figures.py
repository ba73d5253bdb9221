"""A finished figure is an ordinary matplotlib figure: it can be zoomed, rescaled and resized."""

import io
import itertools
import pickle
import re

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.recipes import saved
from solitongas.figures.toolkit.sheet import Sheet

pytestmark = pytest.mark.filterwarnings("error")


def finished(scale="log"):
    x = np.geomspace(1, 1e4, 9)
    with style.applied():
        sheet = Sheet(columns=2)
        for _ in range(2):
            panel = sheet.panel("title", "$t$", "$y$", "linear" if scale == "linear" else "log", "linear")
            rows = pd.DataFrame({"x": x, "y": x, "y_error": x / 10})
            panel.estimates(rows, "x", "y", style.Look("black", "o"), "measured")
            if scale == "symlog":
                panel.axes.set_xscale("symlog", linthresh=1)
        sheet.finish()
    return sheet.figure


def value_of(label):
    text = re.sub(r"\\mathdefault|[${}]", "", label.get_text()).replace("−", "-")
    return float(text.replace(r"\times10^", "e").replace("10^", "1e"))


def labelled_ticks(axes):
    """The x of each label, saved outside our style. Each must say where it stands, and touch no other."""
    axes.figure.savefig(io.BytesIO(), format="raw")
    low, high = sorted(axes.get_xlim())
    labels = [label for label in axes.get_xticklabels() if low <= label.get_position()[0] <= high]
    places = [label.get_position()[0] for label in labels]
    assert list(map(value_of, labels)) == pytest.approx(places, abs=1e-9 * (high - low), rel=0)
    assert {(label.get_fontname(), label.get_fontsize()) for label in labels} == {("STIXGeneral", 8)}
    boxes = [label.get_window_extent() for label in labels]
    assert not any(left.overlaps(right) for left, right in itertools.pairwise(boxes))
    return places


@pytest.mark.parametrize(
    ("scale", "limits", "expected"),
    [
        ("log", (15, 600), [20, 50, 100, 200, 500]),
        ("log", (9, 1100), [10, 100, 1000]),
        ("log", (600, 15), [20, 50, 100, 200, 500]),
        ("log", (205, 265), [210, 220, 230, 240, 250, 260]),
        ("log", (2e-7, 5e6), [1e-6, 1e-4, 1e-2, 1, 1e2, 1e4, 1e6]),
        ("linear", (-0.35, 0.25), [-0.3, -0.2, -0.1, 0, 0.1, 0.2]),
        ("linear", (1e6 + 0.5, 1e6 + 3.5), [1e6 + 1, 1e6 + 2, 1e6 + 3]),
        ("symlog", (-20, 200), [-10, -1, 0, 1, 10, 100]),
        ("symlog", (0.15, 0.65), [0.2, 0.3, 0.4, 0.5, 0.6]),
    ],
)
def test_a_zoomed_axis_gets_new_ticks(scale, limits, expected):
    axes = finished(scale).axes[0]
    labelled_ticks(axes)
    axes.set_xlim(limits)
    assert labelled_ticks(axes) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [("linear", "log", [1, 10, 100, 1000]), ("log", "linear", [1000, 2000, 3000, 4000])],
)
def test_a_rescaled_axis_gets_the_ticks_of_its_new_scale(before, after, expected):
    axes = finished(before).axes[0]
    axes.set_xlim(0.5, 4500)
    axes.set_xscale(after)
    assert set(expected) <= set(labelled_ticks(axes))
    assert {tick.get_tickdir() for tick in axes.xaxis.get_major_ticks() + axes.xaxis.minorTicks} == {"in"}


def test_a_saved_figure_is_laid_out_anew_when_it_is_resized():
    figure = finished()
    saved(figure)
    wide = labelled_ticks(figure.axes[0])
    figure.set_size_inches(3.4, 1.8)
    assert 2 <= len(labelled_ticks(figure.axes[0])) < len(wide)
    left, right = (axes.get_tightbbox() for axes in figure.axes)
    assert not left.overlaps(right)
    assert all(figure.bbox.contains(*corner) for box in (left, right) for corner in box.get_points())


def test_a_figure_can_be_copied_and_leaves_the_settings_alone():
    with matplotlib.rc_context({"font.size": 20, "figure.autolayout": True}):
        before = matplotlib.rcParams.copy()
        saved(figure := finished())
        assert matplotlib.rcParams.copy() == before
    copy = pickle.loads(pickle.dumps(figure))
    assert type(copy) is Figure and labelled_ticks(copy.axes[0]) == [1, 10, 100, 1000, 10_000]


def test_a_figure_without_axes_is_saved_without_a_warning():
    figure = Figure((1, 1), layout="constrained")
    figure.text(0, 0, "words")
    assert saved(figure)["png"].startswith(b"\x89PNG")


def test_a_note_and_a_shared_legend_both_find_room():
    with style.applied():
        sheet = Sheet(columns=2, shared_legend=True)
        panel = sheet.panel("title", "$t$", "$y$")
        panel.has_data, sheet.note = True, "Curves against time need more times than t = 1e+06 and 1e+07."
        panel.curve([1, 2], [1, 2], style.SOLID, "law", widen=True)
        sheet.finish()
        sheet.figure.draw_without_rendering()
    (legend,) = sheet.legends
    assert legend.get_title().get_text() == sheet.note
    assert 0 <= legend.get_window_extent().y0 < legend.get_window_extent().y1 <= panel.axes.get_tightbbox().y0
