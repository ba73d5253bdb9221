"""Real runs that delete their batches, and aggregates that grow without them."""

import re
import shutil

import pytest
from launch.runs import (
    in_background,
    jobs_since,
    lose_aggregates,
    run,
    stamps,
    tables,
    wait_for,
    without_key,
    write_config,
)

from solitongas.config.loading import load
from solitongas.stages.planning import make_plan

pytestmark = pytest.mark.slow

SERIAL = ["config.yaml", "--cores", "1"]
AGGREGATE = "aggregates/delta1.h5"


def batch_files(output):
    return {without_key(path.relative_to(output)) for path in output.rglob("batch_*.h5")}


@pytest.fixture(scope="module")
def lean_run(tmp_path_factory):
    """A whole batch and one of three realisations, and the most samples that were seen at once."""
    folder = tmp_path_factory.mktemp("lean")
    write_config(folder / "config.yaml", realisations=11, keep_batches="No")
    output, seen = folder / "results", set()
    words = ["run", *SERIAL, "aggregate", "--quiet", "progress"]
    with in_background("solitongas", *words, cwd=folder, log=folder / "said") as process:
        wait_for(lambda: seen.add(len(list(output.glob("samples/*/*.h5")))) or process.poll() is not None)
    assert process.returncode == 0, (folder / "said").read_text()
    return output, max(seen)


@pytest.fixture
def lean(lean_run, tmp_path):
    write_config(tmp_path / "config.yaml", keep_batches=False)
    return shutil.copytree(lean_run[0], tmp_path / "results", ignore=shutil.ignore_patterns("usage"))


def test_one_sample_exists_at_a_time_and_only_the_aggregate_stays(lean_run):
    output, most_samples = lean_run
    assert most_samples == 1 and not batch_files(output) and (output / AGGREGATE).exists()


def test_growth_that_is_killed_ends_as_a_run_in_one_go(lean, whole_run, tmp_path):
    with in_background("solitongas", "run", *SERIAL, "statistics", cwd=tmp_path, log=tmp_path / "said"):
        wait_for(lambda: any(lean.glob("logs/aggregate*")) and any(lean.glob("logs/usage/evolve*")))
    before = stamps(lean)
    run(*SERIAL, "statistics", cwd=tmp_path)
    assert jobs_since(before, lean) <= {"aggregate_delta1", "statistics"} and not batch_files(lean)
    assert jobs_since({}, lean) == {"sample_8-16", "evolve_delta1_8-16", "aggregate_delta1", "statistics"}
    assert (lean / AGGREGATE).read_bytes() == (whole_run[0] / AGGREGATE).read_bytes()
    assert tables(lean) == tables(whole_run[0])


def test_an_aggregate_grows_only_from_one_that_is_the_start_of_the_run(lean):
    def first_lacking(**changes):
        plan, _ = make_plan(load([lean.parent / "config.yaml"], changes), lean)
        return next((batch.start for batch in plan.aggregate_inputs(1, lean)[1]), None)

    assert [first_lacking(realisations=count) for count in (5, 8, 9, 20)] == [0, None, 8, 8]
    assert [first_lacking(**change) for change in ({"seed": 2}, {"groups": 3}, {"batch_size": 4})] == [
        0,
        0,
        0,
    ]


def test_switching_reruns_nothing_and_a_stage_asked_for_by_name_stays(finished, tmp_path):
    before = stamps(finished)
    run("config.yaml", "evolve", "--config", "keep_batches=false", cwd=tmp_path)
    assert len(batch_files(finished)) == 4
    run("config.yaml", "--config", "keep_batches=false", cwd=tmp_path)
    assert not batch_files(finished) and stamps(finished).items() <= before.items()


def test_a_run_that_stops_early_deletes_nothing_that_the_rest_needs(finished, tmp_path):
    shutil.rmtree(finished / "evolved")
    lose_aggregates(finished)
    run(*SERIAL, "--until", "evolve_batch", "--config", "keep_batches=false", cwd=tmp_path)
    assert len(batch_files(finished)) == 4


def test_a_run_that_cannot_fit_on_any_disk_is_refused_before_its_first_job(tmp_path):
    write_config(tmp_path / "config.yaml", length=4e5, realisations=10**9, batch_size=10**7)
    said = run(*SERIAL, cwd=tmp_path, succeeds=False)
    assert re.search(r"at least 7\d\d TB still to write.* free: set keep_batches: false", said)
    assert not list(tmp_path.glob("results/logs/*.log"))
