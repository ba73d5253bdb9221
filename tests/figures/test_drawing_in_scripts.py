"""`sg.draw`."""

import itertools
import re
import string
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from figures.drawings import flaws
from figures.figure_runs import CASES, settings
from IPython.core.formatters import DisplayFormatter
from matplotlib.figure import Figure

import solitongas as sg
from solitongas.config import Config
from solitongas.figures import for_run

PLUGIN = """
import solitongas as sg

@sg.observable
def front(snapshot):
    return snapshot.positions.max()

@sg.figure
def mine(results, figure, *, height=1.0):
    figure.subplots().plot([0, height])
"""


@pytest.fixture(scope="module")
def results(run_of):
    return sg.load(run_of("paper").layout.root)


def titles(figure):
    return [axes.get_title("left")[:3] for axes in figure.axes]


def test_it_is_the_figure_of_the_report_and_leaves_the_settings_alone(results, sheet_of):
    with matplotlib.rc_context({"font.size": 17, "lines.linewidth": 4}):
        before = matplotlib.rcParams.copy()
        figure = sg.draw(results, "fig8_velocities")
        shown = DisplayFormatter().format(figure)[0]
        assert dict.__eq__(before, matplotlib.rcParams)
    assert type(figure) is Figure and "image/png" in shown
    for axes, panel in zip(figure.axes, sheet_of("paper", "fig8").panels, strict=True):
        np.testing.assert_array_equal(axes.lines[0].get_xydata(), panel.axes.lines[0].get_xydata())
        assert axes.xaxis.label.get_fontsize() == 9


@pytest.mark.parametrize(
    ("panels", "expected"), [("b", ["(b)"]), ("jA", ["(a)", "(j)"]), (["c", "d", "e"], None)]
)
def test_only_the_panels_asked_for_are_drawn_and_fill_a_new_size(results, panels, expected):
    figure = sg.draw(results, "fig4_transfer_distributions", panels)
    assert titles(figure) == (expected or ["(c)", "(d)", "(e)"])
    figure.set_size_inches(10, 9)
    figure.axes[0].set_ylabel("mine", size=30)
    figure.draw_without_rendering()
    boxes = np.array([axes.get_position().extents for axes in figure.axes])
    assert boxes.min() > 0 and boxes.max() < 1 and np.ptp(boxes[:, ::2]) > 0.8 < np.ptp(boxes[:, 1::2])


@pytest.mark.parametrize(
    ("name", "panels", "named"),
    [
        ("fig2", None, "no figure 'fig2', only fig1_trajectories, fig2_displacements, "),
        ("fig8_velocities", "ae", "panels must be among a, b, c, d, got 'ae'"),
        ("fig8_velocities", "", "panels must be among"),
        ("fig8_velocities", 1, "panels must be among"),
    ],
)
def test_what_does_not_exist_gets_a_list_of_what_does(results, name, panels, named):
    with pytest.raises(sg.InputError, match=named):
        sg.draw(results, name, panels)


def test_it_needs_a_run_or_an_ensemble():
    with pytest.raises(sg.InputError, match="needs a run or an ensemble"):
        sg.draw({}, "fig8_velocities")


def curves(figure):
    return [[line.get_xydata() for line in axes.lines] for axes in figure.axes]


@pytest.mark.parametrize("case", ["low_filling", "wall"])
def test_an_ensemble_gives_the_figures_of_the_run_with_its_keys(run_of, case):
    run, keys = sg.load(run_of(case).layout.root), settings(Path(), case)
    data = sg.ensemble(*set(run.estimates) - {"reference_curves"}, **keys)
    for name in for_run(run_of(case).config):
        ours, expected = (sg.draw(each, name) for each in (data, run))
        assert [axes.get_title("left") for axes in ours.axes] == [a.get_title("left") for a in expected.axes]
        for lines, expected_lines in zip(curves(ours), curves(expected), strict=True):
            for line, expected_line in zip(lines, expected_lines, strict=True):
                np.testing.assert_allclose(line, expected_line, rtol=1e-6, atol=1e-7, err_msg=name)


def front(snapshot):
    return snapshot.magnetisation([0])[0]


def test_an_ensemble_names_the_tables_that_it_lacks_and_draws_a_function():
    data = sg.ensemble("spin_transfer", "screening", front, deltas=8, times=[10, 100], realisations=20)
    assert titles(sg.draw(data, "spin_transfer", "a")) == ["(a)"]
    with pytest.raises(sg.InputError, match="add 'species_theory' to the call"):
        sg.draw(data, "fig3_screening")
    with pytest.raises(sg.InputError, match="'total_transfer', 'species_theory', 'spin_distributions' to"):
        sg.draw(data, "fig4_transfer_distributions")
    with pytest.raises(sg.InputError, match="this ensemble has no figure 'domain_wall', only fig1_"):
        sg.draw(data, "domain_wall")
    with pytest.raises(sg.InputError, match="takes the key width"):
        sg.draw(data, "spin_transfer", width=3)
    means = sg.draw(data, "front", "a").axes[0].lines[0].get_ydata()
    np.testing.assert_array_equal(means, data["front"]["mean"].sel(delta=8, time=[10, 100]))


def test_into_draws_in_a_part_of_the_users_figure_with_their_settings(results):
    own = {"font.size": 11, "font.family": "DejaVu Serif", "lines.markersize": 4, "legend.fontsize": 6}
    with matplotlib.rc_context(own | {"xtick.direction": "out"}):
        before, figure = matplotlib.rcParams.copy(), Figure((7, 3))
        left, right = figure.subfigures(1, 2)
        mine = left.subplots()
        assert sg.draw(results, "fig8_velocities", "a", into=right) is right
        assert dict.__eq__(before, matplotlib.rcParams)
    (axes,) = right.axes
    assert flaws(figure) == [] and figure.get_size_inches().tolist() == [7, 3]
    assert mine.bbox.x1 < figure.bbox.width / 2 < axes.get_tightbbox().x0
    texts = [axes.xaxis.label, axes.yaxis.label, *axes.get_xticklabels()]
    assert {(text.get_fontname(), text.get_fontsize()) for text in texts} == {("DejaVu Serif", 11)}
    assert {text.get_fontsize() for text in axes.get_legend().get_texts()} == {6}
    assert axes.lines[0].get_markersize() == 4 and axes.xaxis.get_major_ticks()[0].get_tickdir() == "out"


def test_a_refusal_leaves_the_users_figure_as_it_was(results):
    with pytest.raises(sg.InputError, match="panels must be among"):
        sg.draw(results, "fig8_velocities", "z", into=(figure := Figure()))
    assert figure.axes == []
    for unfit in (figure.subplots(), figure):
        with pytest.raises(sg.InputError, match="into must be a Figure or SubFigure without axes"):
            sg.draw(results, "fig8_velocities", into=unfit)
    left, right = Figure().subfigures(1, 2)
    left.colorbar(left.subplots().imshow([[0, 1]]))
    with pytest.raises(sg.InputError, match='create that with layout="constrained"'):
        sg.draw(results, "fig8_velocities", into=right)


COLUMN = 3.4
CROWDED = [
    ("fig2_displacements", "ef"),
    ("fig4_transfer_distributions", "bj"),
    ("fig5_structure_factor", "a"),
]
CROWDED += [("fig6_species_correlations", "ac"), ("fig9_small_species", "ab"), ("spin_picture", "ab")]


def flaws_in_a_column(results, name, panels):
    resized, own = sg.draw(results, name, panels), Figure((COLUMN, 1 + 2 * len(panels)))
    resized.set_size_inches(COLUMN, 2.6)
    return flaws(resized) + flaws(sg.draw(results, name, panels, into=own))


@pytest.mark.parametrize(("name", "panels"), CROWDED)
def test_crowded_panels_are_legible_in_a_column(results, name, panels):
    assert flaws_in_a_column(results, name, panels) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "name"), [(case, name) for case in ("paper", "wall") for name in for_run(Config(**CASES[case]))]
)
def test_every_panel_is_legible_in_a_column_alone_and_beside_the_next(run_of, case, name):
    results = sg.load(run_of(case).layout.root)
    letters = string.ascii_lowercase[: len(sg.draw(results, name).axes)]
    for panels in [*letters, *map("".join, itertools.pairwise(letters))]:
        assert flaws_in_a_column(results, name, panels) == [], panels


def test_two_panels_are_stacked_in_a_tall_figure_and_keep_the_users_changes(results):
    figure = sg.draw(results, "fig3_screening", "ab")
    first, second = figure.axes
    first.set_title("mine", loc="left")
    second.get_legend().remove()
    figure.set_size_inches(COLUMN, 6)
    assert flaws(figure) == [] and first.bbox.y0 > second.bbox.y1
    assert first.get_title("left") == "mine" and first.get_legend() and not second.get_legend()


@pytest.mark.parametrize("is_users", [False, True])
def test_a_pdf_has_truetype_fonts_and_fine_images(results, tmp_path, is_users):
    figure = sg.draw(
        results, "spin_picture", "a", into=Figure((COLUMN, 3)).subfigures() if is_users else None
    )
    figure = figure.figure if is_users else figure
    figure.savefig(tmp_path / "mine.pdf")
    content = (tmp_path / "mine.pdf").read_bytes()
    assert b"/FontFile2" in content and b"/Type3" not in content and matplotlib.rcParams["pdf.fonttype"] == 3
    dots = max(map(int, re.findall(rb"/Width (\d+)", content)))
    assert dots == pytest.approx(400 * figure.axes[0].bbox.width / figure.dpi, rel=0.02)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"shown_species": [3, 12], "t_max": 2000}, ["after its crossover", "crossover at $t$ ≈ 1700"]),
        ({"t_max": 2000, "distribution_times": [1]}, ["before its crossover", "before its crossover"]),
    ],
)
def test_a_title_sets_the_crossover_against_the_times_that_are_drawn(keys, expected):
    tables = "transfer_distributions screening total_transfer species_theory spin_distributions spin_transfer"
    data = sg.ensemble(*tables.split(), deltas=1, realisations=20, **keys)
    figure = sg.draw(data, "fig4_transfer_distributions", "ab")
    assert [axes.get_title("left").split(", ")[-1] for axes in figure.axes] == expected


@pytest.mark.slow
def test_every_figure_of_a_report_with_plugins_can_be_drawn(tmp_path):
    (plugin := tmp_path / "own.py").write_text(PLUGIN)
    keys = {"deltas": 8, "s_max": 9, "length": 900, "t_max": 60, "time_points": 6, "realisations": 8}
    keys["region"] = "all"
    results = sg.run(**keys, wavenumbers=[0.1, 0.3], plugins=[str(plugin)], output=str(tmp_path / "results"))
    names = {path.stem for path in results.output.glob("figures/*.png")}
    assert {"front", "mine", "spin_modes"} < names and all(sg.draw(results, name).axes for name in names)
    assert sg.draw(results, "mine", height=3).axes[0].lines[0].get_ydata().tolist() == [0, 3]
    assert len(sg.draw(results, "mine", into=Figure().subfigures()).axes) == 1
    with pytest.raises(sg.InputError, match="takes the key width"):
        sg.draw(results, "mine", width=3)
    plugin.unlink()
    assert titles(sg.draw(results, "spin_modes")) == ["(a)"]
