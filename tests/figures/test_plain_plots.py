"""The plain plot of a user's observable shows its labels as they are, and says if it leaves some out."""

import io
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest
from stage_runs import run_to_statistics, small_config

from solitongas.figures import for_run
from solitongas.figures.tables import RunTables
from solitongas.figures.toolkit.sheet import Sheet
from solitongas.figures.toolkit.style import Look

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error")]
LABELS = ["$x", "$a_$", r"\$b$", r"$\frac$", "long " * 25 + "one"]
PLUGIN = f"""
import solitongas as sg
@sg.observable(axes={{"letter": list("abcdefgh")}})
def many(snapshot):
    return snapshot.positions[:8]
@sg.observable(axes={{"_kind": {LABELS[:-1]!r}}})
def odd(snapshot):
    return snapshot.positions[:4]
@sg.observable(axes={{"name": {LABELS[-1:]!r}}})
def wordy(snapshot):
    return snapshot.positions[:1]
"""


@pytest.fixture(scope="module")
def sheets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    (folder / "mine.py").write_text(PLUGIN)
    config = small_config(folder / "run", plugins=[str(folder / "mine.py")], deltas=[1], region="all")
    run = RunTables(run_to_statistics(config))
    return {name: for_run(config)[name].sheet(run) for name in ("many", "odd", "wordy")}


def printed(sheet):
    """The plain texts that reach the file. A formula would arrive in pieces."""
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        sheet.figure.savefig(svg := io.BytesIO(), format="svg")
    return [
        (each.text or "").strip() for each in ElementTree.fromstring(svg.getvalue()).iterfind(".//{*}text")
    ]


def test_it_says_how_many_labels_it_shows(sheets):
    texts = printed(sheets["many"])
    assert len({text for text in texts if text.startswith("letter = ")}) == 6
    assert texts.count("6 of 8 are shown") == len(sheets["many"].panels)


def test_labels_stay_text(sheets):
    texts = printed(sheets["odd"])
    assert {text for text in texts if "_kind" in text} == {f"_kind = {label}" for label in LABELS[:-1]}
    assert not any("are shown" in text for text in texts)


def test_a_label_wider_than_the_page_does_not_squeeze_the_panels(sheets):
    assert f"name = {LABELS[-1]}" in " ".join(printed(sheets["wordy"]))  # It is wrapped.
    assert all(panel.axes.get_position().width > 0.35 for panel in sheets["wordy"].panels)


def test_rough_points_are_drawn_open():
    rows = pd.DataFrame({"time": [1, 2], "kurtosis": 1.0, "kurtosis_error": 0.1, "is_rough": [False, True]})
    panel = Sheet(columns=1).panel("", "t", "kurtosis", y="linear")
    panel.estimates(rows, "time", "kurtosis", Look("red", "o"))
    panel.finish(5)
    drawn = {line.get_markerfacecolor(): line.get_xydata()[:, 1] for line in panel.axes.lines}
    assert [pd.notna(drawn[face]).tolist() for face in ("red", "white")] == [[True, False], [False, True]]
    assert "rough error bar" in panel.legend
