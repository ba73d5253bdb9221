"""Reading back what a panel shows."""

import itertools

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg


def table(run, name, **values):
    """Read anew, so that no code of the figures stands between the file and the test."""
    rows = pd.read_csv(run.layout.table(name))
    for column, value in values.items():
        rows = rows[rows[column] == value]
    return rows


def within_reach(histogram):
    first, *_, last = np.flatnonzero(histogram["count"] >= 5)
    return histogram.iloc[first : last + 1]


def title(panel):
    return panel.axes.get_title(loc="left")


def points(panel, label):
    """x and y of everything drawn under a label, in order of x."""
    xy = np.concatenate([line.get_xydata() for line in panel.axes.lines if line.get_label() == label])
    xy = xy[np.isfinite(xy[:, 1])]
    return xy[np.argsort(xy[:, 0], kind="stable")].T


def errors(panel, label):
    (bars,) = (bars for bars in panel.axes.collections if bars.get_label() == label)
    bottoms, tops, _ = np.concatenate([path.vertices for path in bars.get_paths()])[:, 1].reshape(-1, 3).T
    return (tops - bottoms) / 2


def assert_shows(panel, label, x, y, error):
    assert len(x) >= 2
    np.testing.assert_allclose(points(panel, label), [x, y], rtol=1e-9)
    np.testing.assert_allclose(errors(panel, label), error, rtol=1e-6, atol=1e-12)


def assert_shows_rows(panel, label, rows, x, y):
    assert_shows(panel, label, rows[x], rows[y], rows[f"{y}_error"])


def flaws(figure):
    """The texts that overlap, leave the page or are under 5.4 points, and the axes under 0.6 inches."""
    FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    insets = [inset for axes in figure.axes for inset in axes.child_axes if inset.get_visible()]
    texts, legends = (
        list(figure.texts),
        [*figure.legends, *filter(None, (a.get_legend() for a in figure.axes))],
    )
    for axes in [*figure.axes, *insets]:
        for axis in (axes.xaxis, axes.yaxis):
            texts += [axis.label, *axis.get_ticklabels()]
        texts += [*axes.texts, axes._left_title]
    boxes = {each: each.get_window_extent().padded(-1) for each in texts if each.get_text()}
    found = [text for text in [*boxes, *(t for each in legends for t in each.texts)] if text.get_size() < 5.4]
    boxes |= {each: each.get_window_extent().padded(-1) for each in legends}
    found += [each for each, box in boxes.items() if figure.bbox.count_contains(box.get_points()) < 2]
    found += [(a, b) for a, b in itertools.combinations(boxes, 2) if boxes[a].overlaps(boxes[b])]
    return found + [axes for axes in figure.axes if min(axes.bbox.size) < 0.6 * figure.dpi]


def slope(panel, label):
    x, y = points(panel, label)
    return np.polyfit(np.log(x), np.log(np.abs(y)), 1)[0]
