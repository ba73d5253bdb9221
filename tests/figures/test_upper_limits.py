"""No estimate vanishes from a logarithmic axis."""

import numpy as np
import pandas as pd
import pytest
from figures.drawings import points, table

from solitongas.figures.paper.distributions import draw_histograms
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.sheet import Sheet

LIMITS = "a, upper limits"


def drawn(values, errors, scale="log", **columns):
    rows = pd.DataFrame({"x": np.arange(1.0, len(values) + 1), "y": values, "y_error": errors, **columns})
    sheet = Sheet(columns=2)
    panel = sheet.panel("", "x", "y", "linear", scale)
    panel.estimates(rows, "x", "y", style.Look("black", "o"), "a")
    sheet.finish()
    return panel


def test_what_is_not_clear_of_zero_becomes_an_upper_limit():
    panel = drawn([100, -50, 1, -1, 0, 0, np.nan], [1, 5, 2, 3, 0.25, 0, np.nan])
    assert points(panel, "a").tolist() == [[1, 2], [100, 50]]
    assert points(panel, LIMITS).tolist() == [[3, 4, 5, 6], [5, 6, 0.5, 0.5]]
    assert list(panel.legend) == ["a", "negative", "upper limit"]
    assert panel.axes.get_ylim()[0] < 0.5 and panel.axes.get_xlim()[1] > 6


def test_pure_noise_is_drawn_whole_and_mostly_as_limits():
    panel = drawn(np.random.default_rng(1).normal(size=1000), np.ones(1000))
    (_, outliers), (_, limits) = points(panel, "a"), points(panel, LIMITS)
    # 45.5 ± 6.6 of them are two errors from 0.
    assert len(outliers) == pytest.approx(45.5, abs=20) and len(outliers) + len(limits) == 1000


@pytest.mark.parametrize(("values", "scale"), [([1, -1], "linear"), ([10, 20], "log")])
def test_limits_are_drawn_only_where_they_are_needed(values, scale):
    panel = drawn(values, [2, 2], scale)
    assert points(panel, "a")[1].tolist() == values and list(panel.legend) == ["a"]


def test_limits_alone_fill_a_panel_and_zeros_alone_do_not():
    panel = drawn([-1, 1], [2, 2], is_pale=[False, True])
    assert list(panel.legend) == ["a", "upper limit", "pale: outside the bulk"]
    assert not drawn([0, 0], [0, 0]).has_data


def test_the_spin_correlation_ends_where_its_noise_begins(run_of, sheet_of):
    panel, rows = (
        sheet_of("paper", "fig5").panels[5],
        table(run_of("paper"), "spin_correlation", delta=8, time=1000),
    )
    first_noise = rows.x[rows.correlation_error > rows.correlation / 2].abs().min()
    np.testing.assert_allclose(points(panel, "$t$ = 1000")[0], rows.x[rows.x.abs() < first_noise] / 1000**0.5)
    assert "upper limit" not in panel.legend


def test_a_histogram_keeps_the_sparse_bins_between_its_filled_ones(run_of):
    counts = np.array([1, 100, 0, 1, 9, 2])
    rows = pd.DataFrame({"standardised": np.arange(6.0), "count": counts, "density": counts})
    panel = Sheet(columns=2).panel("", "x", "y", "linear")
    draw_histograms(panel, run_of("paper"), {"a": rows.assign(density_error=np.sqrt(counts))}, None)
    assert points(panel, "a").tolist() == [[1, 4], [100, 9]]
    assert points(panel, LIMITS).tolist() == [[2, 3], [3, 3]]
