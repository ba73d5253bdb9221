"""`sg.draw`."""

import matplotlib
import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.figure import Figure

import solitongas as sg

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


def test_it_needs_a_run():
    with pytest.raises(sg.InputError, match="needs a run"):
        sg.draw({}, "fig8_velocities")


@pytest.mark.slow
def test_every_figure_of_a_report_with_plugins_can_be_drawn(tmp_path):
    (plugin := tmp_path / "own.py").write_text(PLUGIN)
    keys = {"deltas": 8, "s_max": 9, "length": 900, "t_max": 60, "time_points": 6, "realisations": 8}
    keys["region"] = "all"
    results = sg.run(**keys, wavenumbers=[0.1, 0.3], plugins=[str(plugin)], output=str(tmp_path / "results"))
    names = {path.stem for path in results.output.glob("figures/*.png")}
    assert {"front", "mine", "spin_modes"} < names and all(sg.draw(results, name).axes for name in names)
    assert sg.draw(results, "mine", height=3).axes[0].lines[0].get_ydata().tolist() == [0, 3]
    with pytest.raises(sg.InputError, match="takes the key width"):
        sg.draw(results, "mine", width=3)
    plugin.unlink()
    assert titles(sg.draw(results, "spin_modes")) == ["(a)"]
