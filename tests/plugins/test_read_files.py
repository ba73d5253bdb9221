"""The files that a plug-in reads count as its code."""

import os
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from launch.runs import jobs_since, run, stamps, write_config

from solitongas import plugins
from solitongas.config.loading import load
from solitongas.errors import InputError
from solitongas.initial_states import Sampler
from solitongas.plugins.reading import content_digest
from solitongas.runs.files_read import FilesRead
from solitongas.runs.output import Output, take_over
from solitongas.stages.planning import make_plan

HEAD = "import glob, os, pathlib, h5py, numpy as np, pandas as pd, solitongas as sg\n"
# What it returns never shows the change.
BLIND = "@sg.observable\ndef value(snapshot):\n    {}\n    return 1\n"
STATE = "@sg.initial_state\ndef start(model, length, random):\n    return sg.State([1], [1], [{}], length)\n"
FIGURE = "@sg.figure\ndef drawn(results, figure):\n    figure.subplots().plot([0, {}])\n"


@pytest.fixture(autouse=True)
def in_project(tmp_path, monkeypatch):
    (tmp_path / "project" / "data").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.syspath_prepend(Path.cwd())


def prepare(text, **keys):
    Path("p.py").write_text(HEAD + text)
    write_config(Path("config.yaml"), **{"plugins": ["p.py"], "kept_trajectories": 0, "length": 400} | keys)


def write_data(last):
    np.savetxt("data/w.txt", [1, last])
    np.save("data/w.npy", [1, last])
    Path("module_of_mine.py").write_text(f"LAST = {last}")
    Path(f"data/{last}.dat").touch()
    with h5py.File("data/w.h5", "w") as file:
        file["w"] = [1, last]


def plan():
    """As a new process would make it."""
    plugins.forget()
    sys.modules.pop("module_of_mine", None)
    found, review = make_plan(load([Path("config.yaml")], {}), Path("results").absolute())
    review.record()
    return found


@pytest.mark.parametrize(
    "text",
    [
        BLIND.format("np.loadtxt('data/w.txt')"),
        BLIND.format("np.load('data/w.npy', mmap_mode='r+')"),
        BLIND.format("pd.read_csv('data/w.txt')"),
        BLIND.format("h5py.File('data/w.h5').close()"),
        BLIND.format("glob.glob('data/*.dat')"),
        BLIND.format("import module_of_mine"),
        "import module_of_mine\n" + BLIND.format("pass"),
        "W = np.loadtxt(pathlib.Path(__file__).parent / 'data/w.txt')\n" + BLIND.format("pass"),
    ],
)
def test_a_change_that_no_value_shows_gives_other_files_in_a_moved_project(text, monkeypatch):
    prepare(text)
    write_data(2)
    first = plan()
    monkeypatch.chdir(shutil.copytree(".", Path.cwd().with_name("copy"), copy_function=shutil.copyfile))
    monkeypatch.syspath_prepend(Path.cwd())
    assert plan().evolution == first.evolution
    write_data(30)
    second = plan()
    assert second.evolution != first.evolution and second.sampling == first.sampling
    assert plan().name == second.name
    write_data(2)
    Path("data/30.dat").unlink()
    assert plan().evolution == first.evolution


def test_what_it_writes_a_comment_and_the_data_of_a_figure_repeat_no_simulation():
    own = "print(1, file=open('log', 'a'), flush=True); open('log').read(); open('/proc/uptime').read()"
    prepare("import module_of_mine, scipy.stats\n" + BLIND.format(own), plugins=["p.py", "f.py"])
    Path("f.py").write_text(HEAD + "W = np.loadtxt('data/w.txt')\n" + FIGURE.format("W[1]"))
    write_data(2)
    first = plan()
    Path("module_of_mine.py").write_text("LAST = 2  # a comment")
    np.savetxt("data/w.txt", [1, 3])
    assert plan().name == first.name and plan().drawing != first.drawing


def test_a_module_counts_for_every_plugin_that_imports_it():
    prepare("import module_of_mine\n" + BLIND.format("pass"), plugins=["f.py", "p.py"])
    Path("f.py").write_text(HEAD + "import module_of_mine\n" + FIGURE.format(1))
    write_data(2)
    first = plan()
    write_data(30)
    assert plan().evolution != first.evolution


def test_a_job_refuses_a_file_that_another_has_read_with_other_content():
    prepare(BLIND.format("pass"))
    config, path = load([Path("config.yaml")], {}), str(Path("data/w.txt").absolute())
    write_data(2)
    FilesRead(config, Path("results"), "key").add({path: content_digest(path)})
    write_data(30)
    with pytest.raises(InputError, match="has changed during the run"):
        FilesRead(config, Path("results"), "key").add({path: content_digest(path)})


@pytest.mark.parametrize("is_newer", [False, True])
def test_a_run_of_an_earlier_release_is_judged_by_the_time_of_its_data(is_newer):
    shutil.copytree(Path(__file__).parents[1] / "migrations/stored_folder", ".", dirs_exist_ok=True)
    Path("mine.txt").rename("mine.py")
    take_over(Path("results").absolute())
    os.utime("weight.txt", (0, Path("results/aggregates/delta1.h5").stat().st_mtime + 100 * is_newer - 50))
    assert any(Output(plan(), Path("results")).missing_jobs()) == is_newer


def mean(*arguments):
    said = run("config.yaml", *arguments, cwd=".")
    return pd.read_csv("results/tables/value.csv")["mean"][0], said


@pytest.mark.slow
def test_a_state_from_rows_that_no_trial_reaches():
    text = STATE.format("np.loadtxt('data/w.txt')[random.integers(100)]")
    prepare(
        text + "@sg.observable\ndef value(now):\n    return now.positions[0]",
        initial_state="start",
        region="all",
    )
    np.savetxt("data/w.txt", rows := np.arange(100.0))
    before = mean("statistics", "--cores", "1")[0]
    plugins.forget()
    draw = Sampler(load([Path("config.yaml")], {}))
    taken = [int(draw(index).auxiliary[0]) for index in range(16)]
    row = next(row for row in taken if row not in taken[:3])
    rows[row] -= 16
    np.savetxt("data/w.txt", rows)
    assert mean("statistics", "--cores", "1")[0] == pytest.approx(before - taken.count(row))


@pytest.mark.slow
def test_a_file_for_each_realisation_and_those_of_tables_and_figures():
    prepare(
        """
@sg.observable
def value(snapshot):
    return np.loadtxt(f"data/{snapshot.realisation.index}.txt")
@sg.observable
class Scaled(sg.Observable):
    table_axes = {"scaled": ("time",)}
    def declare(self):
        return []
    def tables(self, aggregate):
        return {"scaled": {"time": self.setup.times, "scale": np.loadtxt("data/scale.txt")}}
"""
        + FIGURE.format("np.loadtxt('data/curve.txt')"),
        realisations=8,
    )
    for name in [*range(8), "scale", "curve"]:
        Path(f"data/{name}.txt").write_text("1")
    assert mean("--cores", "2")[0] == 1

    def jobs_after(name, *arguments):
        before = stamps(Path("results"))
        Path(f"data/{name}.txt").write_text("9")
        mean(*arguments, "--cores", "2")
        return {job.partition("_")[0] for job in jobs_since(before, Path("results"))}

    assert jobs_after("unread") == set() and jobs_after("curve") == {"figures"}
    assert jobs_after("scale", "statistics") == {"statistics"}
    assert pd.read_csv("results/tables/scaled.csv")["scale"][0] == 9
    assert jobs_after(7, "statistics") == {"evolve", "aggregate", "statistics"}
    Path("data/7.txt").unlink()
    found, said = mean("statistics")
    assert found == 2 and "7.txt, which a plug-in read, is missing" in said
