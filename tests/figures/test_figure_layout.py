"""Every figure of every kind of run can be read: nothing overlaps, is cut off or is silently empty."""

import itertools

import numpy as np
import pytest
from figures.drawings import errors, points, title
from figures.figure_runs import CASES
from hypothesis import given
from hypothesis import strategies as st

from solitongas.config import Config
from solitongas.figures import for_run, selection
from solitongas.figures.tables import RunTables
from solitongas.figures.toolkit import style

pytestmark = pytest.mark.filterwarnings("error")
DRAWN = {case: list(for_run(Config(**keys))) for case, keys in CASES.items()}


def boxes_of_text(sheet):
    figure = sheet.figure
    insets = [inset for axes in figure.axes for inset in axes.child_axes if inset.get_visible()]
    texts, renderer = list(figure.texts), figure.canvas.get_renderer()
    figure.get_layout_engine().execute(figure)
    for axes in [*figure.axes, *insets]:
        if axes in insets:
            axes.apply_aspect(axes.get_axes_locator()(axes, renderer))
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_tightbbox(renderer)  # places the label
            texts += [axis.label, *axis.get_ticklabels()]
        texts += [*axes.texts, axes._left_title]
    boxes = [(text, text.get_window_extent(renderer)) for text in texts]
    boxes += [(legend, legend.get_window_extent(renderer)) for legend in sheet.legends]
    return [(text, box) for text, box in boxes if box.width > 0]


def assert_inset_covers_nothing(panel):
    inset = panel.inset.axes
    frames = [inset.bbox, inset.xaxis.get_tightbbox(), inset.yaxis.get_tightbbox()]
    for line, frame in itertools.product(panel.axes.lines, frames):
        assert not frame.count_contains(panel.axes.transData.transform(line.get_xydata())), title(panel)


@pytest.mark.parametrize(("case", "prefix"), [(case, name) for case in CASES for name in DRAWN[case]])
def test_no_text_overlaps_or_leaves_the_page(sheet_of, case, prefix):
    sheet = sheet_of(case, prefix)
    with style.applied():
        boxes, page = boxes_of_text(sheet), sheet.figure.bbox
        for text, box in boxes:
            assert page.contains(*box.min) and page.contains(*box.max), text
        corners = np.array([box.padded(-1).extents for _, box in boxes])
        reaches = (corners[:, None, 2:] > corners[None, :, :2]).all(axis=2)
        assert [(boxes[i][0], boxes[j][0]) for i, j in np.argwhere(np.triu(reaches & reaches.T, 1))] == []
        for legend, panel in itertools.product(sheet.legends, sheet.panels):
            assert not dict(boxes)[legend].overlaps(panel.axes.bbox)
        for panel in sheet.panels:
            assert panel.axes.get_xlabel() and panel.axes.get_ylabel()
            assert bool(panel.axes.texts) != bool(
                panel.axes.lines or panel.axes.images or panel.axes.collections
            )
            if panel.inset and panel.has_data:
                assert_inset_covers_nothing(panel)
    letters = [title(panel).split()[0] for panel in sheet.panels]
    assert letters[0] == "(a)" and len(set(letters)) == len(letters)


def test_the_papers_case_fills_every_panel_and_inset(sheet_of):
    sheets = [sheet_of("paper", prefix) for prefix in DRAWN["paper"]]
    assert [len(sheet.panels) for sheet in sheets] == [4, 8, 4, 10, 6, 6, 3, 4, 4, 2, 2, 2, 2, 6]
    insets = [panel.inset for sheet in sheets for panel in sheet.panels if panel.inset]
    assert len(insets) == 2
    assert all(panel.has_data for panel in [*insets, *(p for sheet in sheets for p in sheet.panels)])


@pytest.mark.parametrize(
    ("case", "prefix", "index", "words"),
    [
        ("rods", "fig1", 0, "no trajectory was kept"),
        ("rods", "fig3", 1, "one species has no cross terms"),
        ("rods", "fig6", 1, "one species makes no pair"),
        ("rods", "fig9", 1, "no species above $s$ = 1"),
        ("empty", "fig1", 0, "no particle"),
        ("empty", "fig7", 0, "too few data in this run"),
    ],
)
def test_an_empty_panel_says_why(sheet_of, case, prefix, index, words):
    assert [text.get_text() for text in sheet_of(case, prefix).panels[index].axes.texts] == [words]


def test_one_realisation_is_drawn_without_error_bars(sheet_of):
    panel = sheet_of("rods", "fig8").panels[0]
    assert points(panel, "$s$ = 1").shape == (2, 13)
    assert len(errors(panel, "$s$ = 1")) == 0


def test_only_region_all_gets_a_note_on_walls(sheet_of):
    assert "region: all" in sheet_of("sweep", "fig7").note
    assert not any(sheet_of("paper", name).note for name in DRAWN["paper"])


def test_a_run_out_of_equilibrium_has_no_equilibrium_figure():
    assert DRAWN["wall"] == ["domain_wall", "local_profile", "spin_junction", "spin_picture"]


@given(st.sets(st.integers(1, 20_000)), st.integers(2, 8))
def test_a_spread_of_sizes_keeps_both_ends(sizes, most):
    chosen = selection.spread(sizes, most)
    assert chosen == sorted(set(chosen)) and set(chosen) <= sizes and len(chosen) <= most
    assert not sizes or (chosen[0], chosen[-1]) == (min(sizes), max(sizes))


@pytest.mark.parametrize(
    ("case", "name"), [(case, name) for case in ("paper", "wall") for name in DRAWN[case]]
)
def test_a_figure_reads_only_the_tables_that_it_names(run_of, case, name):
    """It gives way if a plug-in has taken one of those, and would otherwise draw the plug-in's."""
    run = RunTables(run_of(case).layout)
    recipe = for_run(run.config)[name]
    recipe.draw(run)
    assert run._tables and set(run._tables) <= set(recipe.tables)
