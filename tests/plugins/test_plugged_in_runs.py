"""The examples, through the whole workflow."""

import re
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pytest
from launch.runs import CHECKOUT, planned, run, stamps, tables, the, write_config, written_since
from stage_runs import command, layout_of, run_to_statistics, small_config

import solitongas as sg
from solitongas.dynamics.sampling import random_stream

NAMES = ["front.py", "spin_cloud.py", "comb.py"]
# All three at once, so that one run serves most tests.
KEYS = {"plugins": NAMES, "initial_state": "comb", "realisations": 8, "length": 600, "region": "all"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples") / "l'essai"
    write_config(folder / "config.yaml", output=str(folder / "results"), **KEYS)
    for name in NAMES:
        shutil.copy(CHECKOUT / "examples" / name, folder)
    with (folder / "shown.txt").open("w") as shown, redirect_stdout(shown):
        sg.run(folder / "config.yaml", cores=2)
    return folder


@pytest.fixture
def copy(folder, tmp_path):
    copied = shutil.copytree(folder, tmp_path / "copy")
    write_config(copied / "config.yaml", **KEYS)
    return copied


def combs():
    namespace = {}
    exec((CHECKOUT / "examples/comb.py").read_text(), namespace)
    return [namespace["comb"](sg.Model(1, 6), 600, random_stream(1, index)) for index in range(8)]


def test_every_example_is_run():
    assert sorted([*NAMES, "helix.py"]) == sorted(path.name for path in (CHECKOUT / "examples").glob("*.py"))


@pytest.mark.slow
def test_the_helix_draws_its_three_wavelengths_and_runs_as_a_plugin(tmp_path):
    example = CHECKOUT / "examples/helix.py"
    subprocess.run([sys.executable, example], cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "helix.png").stat().st_size > 10_000
    write_config(tmp_path / "config.yaml", plugins=[str(example)], initial_state="helix", realisations=40)
    said = run("config.yaml", "--config", "wavelength=40", "times=[400]", "length=1000", cwd=tmp_path)
    contrast = sg.load(tmp_path / "results").estimates["contrast"].isel(delta=0)
    assert abs(contrast["mean"][0] - 1) < 4 * contrast.mean_error[0] and contrast["mean"][1] < 0.5
    report = (tmp_path / "results/report.html").read_text()
    assert 'id="spin_junction"' in report and 'id="domain_wall"' not in report and "warning" not in said


def test_a_run_shows_its_estimate_its_progress_and_its_report_and_logs_the_rest(folder):
    estimate, *progress, report = (folder / "shown.txt").read_text().splitlines()
    assert estimate.startswith("Estimate for") and report == f"The report is {folder}/results/report.html"
    assert all(line.startswith("Whole run: ") for line in progress)
    assert "evolve_delta1_0-8: done" in the(folder, "results/logs/evolve_delta1_*_0-8.log").read_text()


def test_an_observable_gets_a_table_with_jackknife_errors(folder):
    front = sg.load(folder / "results").estimates["front"]
    values = np.array(
        [sg.evolve(sg.Model(1, 6), state, front.time).positions.max(axis=1) for state in combs()]
    )
    by_group = values.reshape(4, 2, -1).mean(axis=1)
    assert front["mean"].dims == ("delta", "time") and front.time[0] == 0
    np.testing.assert_allclose(front["mean"][0], values.mean(axis=0), atol=1e-8)
    np.testing.assert_allclose(front.mean_error[0], by_group.std(axis=0, ddof=1) / 2, atol=1e-8)
    np.testing.assert_allclose(front.variance[0], values.var(axis=0, ddof=1), atol=1e-8)
    assert (folder / "results/tables/front.csv").read_text().startswith("delta,time,mean,mean_error,var")


def test_the_report_has_the_users_figures_and_nothing_of_equilibrium(folder):
    drawn = {path.stem for path in folder.glob("results/figures/*.pdf")}
    ours = {"domain_wall", "local_profile", "spin_junction", "spin_picture"}
    assert drawn == ours | {"front", "front_plot", "spin_cloud"}
    page = (folder / "results/report.html").read_text(encoding="utf-8")
    assert set(re.findall(r'<figure id="(\w+)"', page)) == drawn
    assert "The position of the rightmost particle." in page and "Verdicts" not in page


def test_the_transfers_of_a_state_in_no_particular_order(folder):
    stored = sg.load(folder / "results").transfers.by_species.isel(delta=0, time=-1, cut=0)
    for state, found in zip(combs(), stored.values, strict=True):
        before, after = sg.evolve(sg.Model(1, 6), state, [0, 40]).positions < 0
        assert found.tolist() == [
            s * (after[state.species == s].sum() - before[state.species == s].sum()) for s in range(1, 7)
        ]
    assert stored.values.any()


def test_loading_runs_no_plugin(copy):
    (copy / "front.py").write_text("raise SystemExit('it ran')")
    code = "import sys, solitongas as sg; sg.load('results').estimates['front'].load(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], cwd=copy, capture_output=True, text=True, check=True
    )
    assert "plugin" not in " ".join(name for name in loaded.stdout.split() if name.startswith("solitongas"))


@pytest.mark.parametrize(
    ("name", "old", "new", "first"),
    [
        ("front.py", "advance of", "progress of", "figures"),
        ("front.py", "positions.max()", "positions.min()", "evolve_batch"),
        ("comb.py", "0, 10)", "0, 12)", "sample_batch"),
    ],
)
def test_an_edit_reruns_the_stages_that_depend_on_it(folder, name, old, new, first):
    rules, path = ["sample_batch", "evolve_batch", "aggregate_delta", "statistics", "figures"], folder / name
    original = path.read_text()
    try:
        path.write_text(original.replace(old, new))
        said = run("config.yaml", "--dry-run", cwd=folder)
    finally:
        path.write_text(original)
    assert planned(said) == set(rules[rules.index(first) :])


def test_a_fault_stops_the_run_before_any_job_and_loses_nothing(copy):
    before = stamps(copy / "results")
    (copy / "front.py").write_text((copy / "front.py").read_text().replace(".max()", ".most()"))
    said = run("config.yaml", cwd=copy, succeeds=False)
    assert (
        f"error: {copy / 'front.py'}, line 13, in front: AttributeError" in said and "Traceback" not in said
    )
    assert not written_since(before, copy / "results")


@pytest.mark.slow
def test_a_queued_job_runs_the_code_that_the_run_began_with(tmp_path):
    plugin = Path(shutil.copy(CHECKOUT / "examples/front.py", tmp_path))
    config = small_config(tmp_path / "run", plugins=[str(plugin)], region="all")
    jobs = [command(config, stage) for stage in ("sample", "evolve", "aggregate", "statistics")]
    plugin.write_text("raise SystemExit('edited')")
    for job in jobs:
        subprocess.run(job, check=True)
    assert sg.load(the(tmp_path, "run/runs/*")).estimates["front"]["mean"].notnull().all()


@pytest.mark.slow
def test_an_array_is_the_same_on_any_number_of_ranks(tmp_path):
    keys = {"plugins": [str(CHECKOUT / "examples/spin_cloud.py")], "groups": 5}
    one, three = (small_config(tmp_path / str(ranks), **keys) for ranks in (1, 3))
    files = [run_to_statistics(one, 1).aggregate("1"), run_to_statistics(three, 3).aggregate("1")]
    assert files[0].read_bytes() == files[1].read_bytes()
    assert tables(layout_of(one).root) == tables(layout_of(three).root)
    cloud = sg.load(one.output).estimates["spin_cloud"]["mean"]
    # Just left of a peak the spins are up, and far from it they are anything.
    assert cloud.dims == ("delta", "time", "index") and cloud[0, 0, 0] > 0.4 > abs(cloud[0, 0, -1])
