"""A folder of format 3 is taken over without simulating, whenever that is killed.

`stored_folder` is from release 1552356. It has its batches, the aggregate of 6 realisations set aside beside
the run of 4, and a plug-in with a parameter that has since come to be named as a config key.
"""

import itertools
import json
import os
import shutil
import signal
import sys
from pathlib import Path

import pytest
from launch.runs import call, jobs_since, planned, run, stamps, the, without_key

import solitongas as sg
from solitongas.config.loading import load
from solitongas.migrations import records
from solitongas.runs.output import Output, take_over
from solitongas.stages.planning import make_plan

STORED = Path(__file__).with_name("stored_folder")
CHANGES_TO_FILES = ("os.rename", "os.link", "os.remove", "os.rmdir", "os.mkdir")


def restore(folder):
    shutil.copytree(STORED, folder)
    (folder / "mine.txt").rename(folder / "mine.py")
    return folder / "results"


@pytest.fixture
def output(tmp_path, monkeypatch):
    output = restore(tmp_path / "run")
    monkeypatch.chdir(output.parent)
    return output


def missing(output, **keys):
    plan, review = make_plan(load([output.parent / "config.yaml"], keys), output)
    assert not review.warnings
    return list(Output(plan, output).missing_jobs())


def contents(output):
    files = (path for path in output.rglob("*") if path.is_file() and ".partial" not in path.name)
    return {path.relative_to(output): path.read_bytes() for path in files}


def opened(folder):
    results = sg.load(folder)
    return [results.aggregate(1).load(), *(table.load() for table in results.estimates.values())]


def assert_opens_whole(folder, expected):
    assert all(found.identical(each) for found, each in zip(opened(folder), expected, strict=True))


def test_every_file_finds_its_place_and_stays_current(output):
    take_over(output)
    assert {without_key(path.relative_to(output)) for path in output.glob("*/*/*.h5")} == {
        *(f"{stage}/batch_{batch}.h5" for stage in ("samples", "evolved/delta1") for batch in ("0-4", "4-6")),
        *(f"aggregated/delta1/realisations_{count}_batch_4.h5" for count in (4, 6)),
    }
    assert missing(output) == missing(output, realisations=6) == []
    assert missing(output, realisations=8) == [
        ("evolve", range(4, 8)),
        ("aggregate", range(8)),
        ("sample", range(4, 8)),
    ]
    assert_opens_whole(the(output, "runs/*"), opened(STORED / "results"))


def test_what_the_plugin_returned_is_still_watched(output):
    take_over(output)
    Path("weight.txt").write_text("3")
    assert ("evolve", range(4)) in missing(output)


def killed_at(step, output):
    """Whether the process had not yet finished when it was killed before that change to a file."""
    if not (child := os.fork()):
        count = itertools.count()

        def kill(event, _):
            if event in CHANGES_TO_FILES and next(count) == step:
                os.kill(os.getpid(), signal.SIGKILL)

        try:
            sys.addaudithook(kill)
            take_over(output)
            os._exit(0)
        finally:
            os._exit(1)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    return bool(status)


def mark_as_forced(output):
    (output / "overtaken/1234").mkdir(parents=True)
    for name in (
        "evolved/delta1/batch_0-4.h5",
        "aggregates/delta1.h5",
        "aggregates/kept_6_delta1.h5",
        "run.json",
    ):
        (output / "overtaken/1234" / name.replace("/", "%2F")).write_text("forced")


@pytest.mark.slow
@pytest.mark.parametrize("is_forced", [False, True])
def test_a_kill_at_any_step_loses_nothing(output, tmp_path, is_forced):
    if is_forced:
        mark_as_forced(output)
    old, expected = shutil.copytree(output, tmp_path / "old"), opened(output)
    take_over(output)
    in_one_go = contents(output)
    for step in itertools.count():
        shutil.rmtree(output)
        shutil.copytree(old, output)
        if not killed_at(step, output):
            break
        assert_opens_whole(output if (output / "run.json").exists() else the(output, "runs/[!.]*"), expected)
        assert is_forced or (output / "run.json").exists()
        take_over(output)
        assert contents(output) == in_one_go, step
    assert step > 40


def test_forced_work_stays_due_and_its_run_is_kept(output):
    mark_as_forced(output)
    take_over(output)
    assert missing(output) == [("evolve", range(4)), ("aggregate", range(4))]
    assert sg.load(the(output, "runs/*-outdated")).transfers.load()


def test_a_mark_by_time_counts_too(output):
    times = {"aggregates/delta1.h5": (output / "aggregates/delta1.h5").stat().st_mtime_ns}
    (output / ".snakemake").mkdir()
    (output / ".snakemake/overtaken.json").write_text(json.dumps(times))
    take_over(output)
    assert missing(output) == [("aggregate", range(4))]


@pytest.mark.parametrize("has_ended", [True, False])
def test_clean_spares_the_batches_of_a_run_that_had_not_ended(output, has_ended):
    if not has_ended:
        record = output / "logs/last_run.json"
        record.write_text(record.read_text().replace('"realisations": 4', '"realisations": 40'))
    assert "last" in call("solitongas", "list", cwd=".").split() and not (output / "runs").exists()
    call("solitongas", "clean", "results", cwd=".")
    assert len(list(output.rglob("batch_*"))) == (0 if has_ended else 4)
    assert len(list(output.glob("aggregated/*/*"))) == 2


@pytest.mark.slow
def test_a_run_simulates_nothing_and_a_dry_run_moves_nothing(output):
    before = stamps(output)
    assert planned(run("config.yaml", "statistics", "-n", cwd=".")) == {"statistics"}
    assert stamps(output) == before
    run("config.yaml", "statistics", "-c1", cwd=".")
    assert jobs_since(before, output) == {"statistics"}
    assert sorted(sg.load(path).version for path in output.glob("runs/*")) == ["0.3.0", sg.__version__]


def test_a_plugins_own_value_is_not_taken_for_the_key_of_its_name():
    recorded = json.loads((STORED / "results/run.json").read_bytes())
    recorded["config"] |= {"densities": "high"}
    config = records.summary(recorded, STORED)["config"]
    assert (config["densities"], config["plugin.densities"], config["distribution_times"]) == (
        None,
        "high",
        "all",
    )
