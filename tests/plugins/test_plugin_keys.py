"""Keyword-only parameters as config keys, the key `times`, and the plots and disk of a function."""

import json
from pathlib import Path

import numpy as np
import pytest
from default_run import RECIPES
from launch.runs import run, write_config

import solitongas as sg
from solitongas import figures, plugins
from solitongas.config import plugin_keys
from solitongas.config.loading import load, parse_overrides
from solitongas.figures.tables import RunTables
from solitongas.launch.cost.estimate import estimate
from solitongas.stages.planning import make_plan
from solitongas.storage.layout import Layout

PLUGIN = """
import numpy as np
import solitongas as sg

@sg.initial_state
def start(model, length, random, *, gap=10.0):
    return sg.State([1, 2], [1, -1], random.normal([-gap, gap]), length)

@sg.initial_state
def unused(model, length, random, *, spare=1, needed):
    pass

@sg.observable(axes={"x": [-3.0, 0.0, 3.0]}, keep=True)
def spins(snapshot, *, shift=0.0):
    return snapshot.magnetisation(np.array([-3, 0, 3]) + shift)

@sg.observable(axes={"end": ["$left", "right"]})
def ends(snapshot):
    return np.sort(snapshot.positions)

@sg.figure
def plot(results, figure, *, title="plain"):
    figure.subplots().set_title(title)
    open("title.txt", "w").write(title)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    (folder / "mine.py").write_text(PLUGIN)
    write_config(folder / "config.yaml", plugins=["mine.py"], initial_state="start", gap=12)
    run("config.yaml", "--cores", "1", "--config", "Title=007", "times=[30, 4]", cwd=folder)
    return folder


def test_keys_reach_their_functions_and_are_recorded(folder):
    results = sg.load(folder / "results")
    assert [results.parameters[key] for key in ("gap", "shift", "times", "t_max")] == [12, 0, [4, 30], 30]
    assert abs(results.estimates["ends"]["mean"].sel(time=0, end="right") - 13) < 2
    assert (folder / "title.txt").read_text() == "007"
    assert "<dt>title</dt><dd>007</dd>" in (folder / "results/report.html").read_text()


@pytest.mark.parametrize(
    ("change", "first"),
    [
        ("gap=3", "sample"),
        ("shift=1", "evolve"),
        ("title=x", "figures"),
        ("shift=0", None),
        ("spare=2", None),
    ],
)
def test_a_key_reruns_just_what_it_shapes(folder, change, first):
    keys = {"title": "007", "times": "4, 30"} | parse_overrides([change])
    plan, _ = make_plan(load([folder / "config.yaml"], keys), folder / "results")
    files = {"sample": plan.sample(range(8)), "evolve": plan.evolved(1, range(8)), "figures": plan.drawn_mark}
    assert (
        next((stage for stage, path in files.items() if not (folder / "results" / path).exists()), None)
        == first
    )


@pytest.mark.parametrize(
    ("key", "words"), [({"shfit": 1}, "did you mean shift"), ({"gap": "wide"}, "gap must be a finite number")]
)
def test_a_bad_key_is_refused_before_any_job(folder, key, words):
    with pytest.raises(sg.InputError, match=words):
        make_plan(load([folder / "config.yaml"], key), folder / "results")


def test_a_profile_is_drawn_against_its_axis_and_text_labels_name_curves(folder):
    tables = RunTables(Layout(folder / "results"))
    recipes = figures.for_run(load([folder / "config.yaml"]))
    profile, ends = (recipes[name].sheet(tables).panels[0] for name in ("spins", "ends"))
    assert list(profile.legend) == ["$t$ = 0", "$t$ = 4", "$t$ = 30"] and profile.axes.get_xlabel() == "x"
    expected = sg.load(folder / "results").estimates["spins"]["mean"][0, -1]
    np.testing.assert_array_equal(profile.axes.lines[-1].get_xydata(), np.c_[[-3, 0, 3], expected])
    assert list(ends.legend) == [r"end = \$left", "end = right"]


@pytest.mark.parametrize(
    ("default", "written", "expected"),
    [
        (1.0, "2", 2.0),
        (1, "2e3", 2000),
        (1, "2.5", 2.5),
        (True, "no", False),
        ("a", "1e3", "1e3"),
        ((1, 2), "[3]", (3,)),
        (np.arange(2.0), np.arange(3), np.arange(3.0)),
        (np.inf, "-inf", -np.inf),
        (None, "[1, 2.0, a, true]", [1, 2.0, "a", True]),
        (1.0, "null", None),
    ],
)
def test_a_value_takes_the_type_of_its_default(default, written, expected):
    entry = plugins.in_process("observable", "f", lambda snapshot, *, key=default, other=print: 0)
    found = plugin_keys.arguments(entry, load((), {"key": written}, has_own_code=True))
    assert repr(found) == repr({"key": expected})


@pytest.mark.parametrize("options", ["keep=True", "keep=True, axes={'x': range(100)}"])
def test_the_estimate_of_disk_counts_kept_values(tmp_path, options):
    def disk(name, given):
        text = f"import solitongas as sg\n@sg.observable({given})\ndef f(snapshot):\n    return [0] * 100"
        (tmp_path / name).write_text(text)
        keys = {"plugins": tmp_path / name, "deltas": 1, "length": 300, "times": 5, "realisations": 1000}
        return estimate(load((), keys), 1).disk_bytes

    # Once in the batches and once in the aggregate.
    assert disk("kept.py", options) - disk("plain.py", "") == pytest.approx(2 * 1000 * 2 * 100 * 8)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"times": [0]}, "times must reach"),
        ({"times": [-1, 5]}, "times must be at least 0"),
        ({"times": []}, "times must have at least 1 item"),
        ({"times": [5], "t_max": 9}, "t_max has no effect beside times"),
    ],
)
def test_bad_times(keys, words):
    with pytest.raises(sg.InputError, match=words):
        load((), keys)


@pytest.mark.slow
@pytest.mark.parametrize("times", [[200], [3, 200]])
def test_a_run_with_few_times_succeeds_and_says_what_it_lacks(tmp_path, times):
    keys = {"deltas": [1, 8], "s_max": 40, "length": 2000, "realisations": 40, "output": tmp_path}
    results = sg.run(times=times, cores=1, **keys)
    assert results.estimates["spin_transfer"].time.values.tolist() == times
    claim = json.loads(Path(tmp_path, "claims.json").read_text())[11]
    assert claim["verdict"] == "undecided" and "time" in claim["reason"]
    growth = RECIPES["spin_transfer"].sheet(RunTables(Layout(tmp_path))).panels[0]
    assert growth.has_data or "times" in growth.lack
