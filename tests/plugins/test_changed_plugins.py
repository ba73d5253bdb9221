"""Whatever a plug-in reads, real runs give the number that it returns now."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from launch.runs import (
    call,
    in_background,
    jobs_since,
    planned,
    run,
    stamps,
    wait_for,
    write_config,
    written_since,
)

from solitongas.config.loading import load
from solitongas.errors import InputError
from solitongas.stages.planning import make_plan

pytestmark = pytest.mark.slow

HEAD = "import os, time\nimport numpy as np\nimport solitongas as sg\n"
OBSERVABLE = "@sg.observable\ndef value(snapshot):\n    return {}\n"
STATE = "@sg.initial_state\ndef start(model, length, random):\n    return sg.State([1], [1], [{}], length)\n"
COMMAND = ["config.yaml", "statistics", "--cores", "1"]


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")


def prepare(text, **keys):
    Path("p.py").write_text(HEAD + text)
    write_config(Path("config.yaml"), plugins=["p.py"], **{"kept_trajectories": 0} | keys)


def mean(*arguments, **variables):
    """The mean at t = 0 after a run, and what the run said."""
    said = run(*COMMAND, *arguments, cwd=".", **variables)
    return pd.read_csv("results/tables/value.csv")["mean"][0], said


def reviewed(**keys):
    """The paths of the aggregates that a run would make, and its warnings."""
    plan, review = make_plan(load([Path("config.yaml")], keys), Path("results").absolute())
    review.record()
    return {plan.aggregate(delta).parent for delta in plan.config.deltas}, review.warnings


def test_a_data_file_in_the_working_folder_and_an_imported_module(tmp_path):
    prepare("import helper\n" + OBSERVABLE.format("np.loadtxt('w.txt') * helper.FACTOR"), realisations=8)
    Path("w.txt").write_text("1")
    Path("helper.py").write_text("FACTOR = 1")
    assert mean(PYTHONPATH=str(tmp_path))[0] == 1
    Path("w.txt").write_text("2")
    before = stamps(Path("results"))
    found, said = mean("--config", "realisations=16", PYTHONPATH=str(tmp_path))
    assert found == 2 and "This run changes realisations from 8 to 16" in said
    assert "samples/batch_0-8.h5" not in written_since(before, Path("results"))
    Path("helper.py").write_text("FACTOR = 3")
    assert mean(PYTHONPATH=str(tmp_path))[0] == 6
    # The larger run was of other values, and is not joined with this one.
    assert mean("--config", "realisations=16", PYTHONPATH=str(tmp_path))[0] == 6
    Path("helper.py").write_text("FACTOR = 1")
    before = stamps(Path("results"))
    assert mean("--config", "realisations=16", PYTHONPATH=str(tmp_path))[0] == 2
    assert not jobs_since(before, Path("results"))


def test_a_key_that_a_subclass_reads():
    prepare("""
@sg.observable
class Cutoff(sg.Observable):
    def declare(self):
        return [sg.Dataset("cutoffs", ("realisation",), "i8", "")]
    def observe(self, snapshot):
        self.rows["cutoffs"][snapshot.row] = self.setup.config.species_cutoff
""", realisations=8)  # fmt: skip
    for cutoff in (3, 6):
        run(*COMMAND, "--config", f"species_cutoff={cutoff}", cwd=".")
    script = "import solitongas as sg; print(*set(sg.load('results').aggregate(1).cutoffs.values))"
    assert call("python", "-c", script, cwd=".") == "6\n"


def test_the_data_of_an_initial_state():
    text = STATE.format("np.loadtxt('w.txt')") + OBSERVABLE.format("snapshot.positions[0]")
    prepare(text, initial_state="start", realisations=8)
    Path("w.txt").write_text("1")
    found, said = mean()
    assert found == 1 and "the same state" in said
    Path("w.txt").write_text("2")
    assert mean("--forcerun", "evolve_batch")[0] == 2


# Neither a trial nor a file shows this change.
LATE = OBSERVABLE.format("float(os.environ['W']) if snapshot.realisation.index % 8 > 3 else np.nan")


def test_forced_work_is_finished_after_a_kill_and_joined_with_nothing_from_before(monkeypatch):
    prepare(LATE, realisations=24)
    monkeypatch.setenv("W", "1")
    assert mean()[0] == mean("--config", "realisations=16")[0] == 1
    monkeypatch.setenv("W", "2")
    forced = [*COMMAND, "--config", "realisations=16", "--forcerun", "evolve_batch"]
    for log in Path("results/logs").glob("evolve*"):
        log.unlink()
    with in_background("solitongas", "run", *forced, cwd=".", log=Path("said")):
        wait_for(lambda: len(list(Path("results/logs").glob("evolve*"))) == 2)
    # A copy has other times, and may lack Snakemake's folder.
    shutil.copytree(Path("results").rename("old"), "results", copy_function=shutil.copyfile)
    shutil.rmtree("results/.snakemake")
    before = stamps(Path("results"))
    assert mean()[0] == 2
    assert sum(name.startswith("evolved") for name in written_since(before, Path("results"))) == 2
    assert "Nothing to be done" in run(*COMMAND, cwd=".")


def test_data_that_change_during_a_job_fail_it():
    prepare("""
@sg.observable
def value(snapshot):
    if snapshot.realisation.index == 12:
        np.savetxt("w.txt", [2])
    return np.loadtxt("w.txt")
""")  # fmt: skip
    Path("w.txt").write_text("1")
    assert "other values in this job" in run(*COMMAND, cwd=".", succeeds=False)
    assert not list(Path("results").glob("evolved/*/batch_8-16.h5"))
    assert mean()[0] == 2


def test_a_cached_kernel_that_is_edited_during_a_run():
    kernel = "import numba\n@numba.njit(cache=True)\ndef helper():\n    return 10\n"
    prepare(kernel + OBSERVABLE.format("helper()"), realisations=8)
    with in_background("solitongas", "run", *COMMAND, cwd=".", log=Path("said")) as process:
        wait_for(lambda: any(Path("results").glob("unfinished/*.json")))
        Path("p.py").write_text(Path("p.py").read_text().replace("10", "20"))
        assert process.wait() == 0
    assert pd.read_csv("results/tables/value.csv")["mean"][0] == 10
    assert mean()[0] == 20


@pytest.mark.parametrize("draw", ["own.random()", "np.random.default_rng().random()", "next(calls)"])
def test_a_state_or_observable_that_does_not_repeat_is_refused(draw):
    head = "own, calls = np.random.default_rng(42), iter(range(10**6))\n"
    prepare(head + OBSERVABLE.format(draw))
    with pytest.raises(InputError, match=r"in value: .*snapshot\.random"):
        reviewed()
    prepare(head + STATE.format(draw), initial_state="start")
    with pytest.raises(InputError, match=r"in start: .*third argument"):
        reviewed()


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("own.random() if snapshot.realisation.index == 6 else 0", "snapshot.random"),
        ("os.getpid()", "process"),
    ],
)
def test_what_only_a_job_can_find_fails_it(value, cause):
    prepare("own = np.random.default_rng(42)\n" + OBSERVABLE.format(value), realisations=8)
    assert cause in run("config.yaml", "statistics", "--cores", "2", cwd=".", succeeds=False)
    assert not list(Path("results").glob("evolved/*/*.h5"))


def test_a_refusal_is_no_mere_warning_and_a_plugins_exception_is():
    prepare(OBSERVABLE.format("np.inf"))
    with pytest.raises(InputError, match="infinity"):
        reviewed()
    prepare(OBSERVABLE.format("1 / 0"))
    assert "since a plug-in fails" in reviewed()[1][0]


def test_rounding_is_no_change_but_a_small_entry_beside_a_large_one_counts(monkeypatch):
    prepare(OBSERVABLE.format("np.array(os.environ['W'].split(), float)"), deltas=[1, 8])
    seen = set()
    for values, new in [
        ("1e7 1e-3 nan", 2),
        ("1.000000000001e7 1e-3 nan", 0),
        ("1e7 2e-3 nan", 2),
        ("1e7 2e-3 0", 2),
    ]:
        monkeypatch.setenv("W", values)
        last = reviewed()[0]
        assert len(last - seen) == new
        seen |= last
    assert len(reviewed(deltas=[2, 8], realisations=99)[0] & last) == 1
    monkeypatch.delenv("W")
    paths, warnings = reviewed()
    assert paths == last and "may be out of date" in warnings[0]


SCRIPT = """
POWER, TABLE, SEEN = 1, {{"a": np.ones(2)}}, []
@sg.observable
def value(snapshot):
    SEEN.append(results := snapshot)
    return POWER * TABLE["a"]
if __name__ == "__main__":
    {}
    results = sg.run("config.yaml", flags=["--dry-run"])
"""


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("POWER = 3", "it reads POWER, which the script has changed"),
        ("TABLE['a'][1] = 3", "it reads TABLE"),
        ("print(POWER, TABLE, np.pi); value(None)", "the flags stopped the run"),
    ],
)
def test_a_script_that_changes_what_its_jobs_would_read(line, cause):
    prepare(SCRIPT.format(line))
    assert cause in call("python", "p.py", cwd=".", succeeds=False).splitlines()[-1]


def test_a_masked_value_is_left_out():
    prepare(OBSERVABLE.format("np.ma.masked_equal([-999.0 if snapshot.row else 1, -999], -999)"))
    mean()
    assert pd.read_csv("results/tables/value.csv")["mean"][:2].fillna(0).tolist() == [1, 0]


@pytest.fixture
def stored(tmp_path):
    """A run of release 167559b, of which only the aggregate is left."""
    shutil.copytree(Path(__file__).with_name("stored_run"), tmp_path, dirs_exist_ok=True)
    Path("p.txt").rename("p.py")


def test_a_run_of_a_release_is_trusted_once_and_then_watched(stored):
    assert "Nothing to be done" in run("config.yaml", "aggregate", cwd=".")
    Path("w.txt").write_text("2")
    assert "evolve_batch" in planned(run("config.yaml", "aggregate", "-n", cwd="."))


def test_a_run_of_a_release_is_extended(stored):
    assert mean("--config", "realisations=8")[0] == 1
    assert [path.stem.rpartition("_")[2] for path in Path("results").glob("logs/evolve*")] == ["4-8"]
    # The higher moments of the first four were never stored.
    assert pd.read_csv("results/tables/value.csv")["variance"].isna().all()
