"""Real runs that delete their batches, and aggregates that grow without them."""

import re
import shutil

import h5py
import pytest
from launch.runs import in_background, run, stamps, tables, wait_for, write_config
from solitongas.launch.planning.agenda import Agenda
from solitongas.launch.planning.housekeeping import Housekeeper
from solitongas.launch.planning.products import Products, Step

from solitongas.config.loading import load
from solitongas.errors import InputError
from solitongas.launch.checks import space
from solitongas.storage.layout import job_name

pytestmark = pytest.mark.slow

SERIAL = ["config.yaml", "--cores", "1"]
AGGREGATE = "aggregates/delta1.h5"


def data_files(output):
    return {str(path.relative_to(output)) for path in output.rglob("*.h5")}


def jobs_done(output):
    return {path.stem for path in output.glob("logs/usage/*.json")}


def planned(output, wanted=Step("statistics"), forced=(), **changes):  # noqa: B008
    products = Products(load([output.parent / "config.yaml"], changes), output)
    agenda = Agenda(products, forced_steps=forced)
    agenda.want(wanted)
    return products, agenda


def due(*arguments, **options):
    return {job_name(*step) for step in planned(*arguments, **options)[1].due} - {"statistics"}


@pytest.fixture(scope="module")
def lean_run(tmp_path_factory):
    """A whole batch and one of three realisations, and the most samples that were seen at once."""
    folder = tmp_path_factory.mktemp("lean")
    write_config(folder / "config.yaml", realisations=11, keep_batches="No")
    output, seen = folder / "results", set()
    words = ["run", *SERIAL, "aggregate", "--quiet", "progress"]
    with in_background("solitongas", *words, cwd=folder, log=folder / "said") as process:
        wait_for(lambda: seen.add(len(list(output.glob("samples/*.h5")))) or process.poll() is not None)
    assert process.returncode == 0, (folder / "said").read_text()
    return output, max(seen)


@pytest.fixture
def lean(lean_run, tmp_path):
    write_config(tmp_path / "config.yaml", keep_batches=False)
    return shutil.copytree(lean_run[0], tmp_path / "results", ignore=shutil.ignore_patterns("usage"))


def test_one_sample_exists_at_a_time_and_only_the_aggregate_stays(lean_run):
    output, most_samples = lean_run
    assert most_samples == 1
    assert data_files(output) == {AGGREGATE}


def test_growth_that_is_killed_ends_as_a_run_in_one_go(lean, whole_run, tmp_path):
    plan = run(*SERIAL, "statistics", "--dry-run", cwd=tmp_path)
    assert data_files(lean) == {AGGREGATE}
    with in_background("solitongas", "run", *SERIAL, "statistics", cwd=tmp_path, log=tmp_path / "said"):
        wait_for(lambda: not (lean / AGGREGATE).exists())
    assert data_files(lean) == {"aggregates/kept_11_delta1.h5", "evolved/delta1/batch_8-16.h5"}
    before = stamps(lean)

    run(*SERIAL, "statistics", cwd=tmp_path)
    assert stamps(lean)["logs/evolve_delta1_8-16.log"] == before["logs/evolve_delta1_8-16.log"]
    expected = {"sample_8-16", "evolve_delta1_8-16", "aggregate_delta1", "statistics"}
    assert jobs_done(lean) == set(re.findall(r"log: logs/(\S+)\.log", plan)) == expected
    assert data_files(lean) == {AGGREGATE}
    assert (lean / AGGREGATE).read_bytes() == (whole_run[0] / AGGREGATE).read_bytes()
    assert tables(lean) == tables(whole_run[0])


def test_a_smaller_run_keeps_the_larger_one_until_that_is_back(finished, whole_run, tmp_path):
    for folder in ("samples", "evolved"):
        shutil.rmtree(finished / folder)
    fewer = [*SERIAL, "aggregate", "--config", "keep_batches=false"]
    assert "Keeping the larger run as aggregates/kept_16_delta1.h5" in run(
        *fewer, "realisations=3", cwd=tmp_path
    )
    assert data_files(finished) == {AGGREGATE, "aggregates/kept_16_delta1.h5"}
    assert not Housekeeper(*planned(finished, realisations=3)).leftovers()
    assert "evolve_delta1_0-8" in due(finished, seed=2)
    assert due(finished, realisations=20) == {"sample_16-20", "evolve_delta1_16-20", "aggregate_delta1"}
    assert due(finished) == {"aggregate_delta1"}

    run(*fewer, cwd=tmp_path)
    assert data_files(finished) == {AGGREGATE}
    assert (finished / AGGREGATE).read_bytes() == (whole_run[0] / AGGREGATE).read_bytes()


@pytest.mark.parametrize("name", ["kept_11_delta1.h5", "earlier_delta1.h5", "larger_11_delta1.h5"])
def test_the_only_copy_of_a_run_outlasts_a_smaller_one(lean, tmp_path, name):
    """As a kill leaves it, under the present name or one of release 167559b."""
    content = (lean / AGGREGATE).rename(lean / "aggregates" / name).read_bytes()
    run(*SERIAL, "aggregate", "--config", "realisations=8", cwd=tmp_path)
    assert (lean / "aggregates" / name).read_bytes() == content
    assert jobs_done(lean) == {"aggregate_delta1"}


def test_a_larger_run_that_is_damaged_is_named_itself(finished, tmp_path):
    larger = (finished / AGGREGATE).rename(finished / "aggregates/larger_16_delta1.h5")
    with h5py.File(larger, "r+") as file:
        file["realisations"][1] += 1
    assert f"{larger} is damaged" in run(*SERIAL, "aggregate", cwd=tmp_path, succeeds=False)
    larger.unlink()
    run(*SERIAL, "aggregate", cwd=tmp_path)
    assert (finished / AGGREGATE).exists()


def test_switching_reruns_nothing_and_a_stage_asked_for_by_name_stays(finished, tmp_path):
    before = stamps(finished)
    run("config.yaml", "evolve", "--config", "keep_batches=false", cwd=tmp_path)
    assert data_files(finished) == {AGGREGATE, "evolved/delta1/batch_0-8.h5", "evolved/delta1/batch_8-16.h5"}
    run("config.yaml", "--config", "keep_batches=false", cwd=tmp_path)
    assert data_files(finished) == {AGGREGATE}
    assert all(stamps(finished)[name] == before[name] for name in (AGGREGATE, "run.json", "report.html"))


def test_an_aggregate_grows_only_where_it_is_the_start_of_the_run(finished):
    shutil.rmtree(finished / "samples")
    shutil.rmtree(finished / "evolved")
    assert due(finished, realisations=20) == {"sample_16-20", "evolve_delta1_16-20", "aggregate_delta1"}
    for changes in ({"seed": 2}, {"groups": 3}, {"realisations": 15}):
        assert "evolve_delta1_0-8" in due(finished, **{"realisations": 20} | changes)
    assert "evolve_delta1_0-4" in due(finished, realisations=20, batch_size=4)
    assert "evolve_delta1_0-8" in due(finished, realisations=20, forced=[Step("sample", batch="8-16")])


def test_a_sample_stays_for_every_delta_and_for_a_job_that_made_nothing(finished):
    products, agenda = planned(finished, Step("aggregate", "1"), deltas=[1, 8], keep_batches=False)
    leftovers = Housekeeper(products, agenda).leftovers()
    assert sorted(leftovers) == sorted(finished.glob("evolved/delta1/*"))

    products, agenda = planned(finished, seed=2, keep_batches=False)
    before, housekeeper = data_files(finished), Housekeeper(products, agenda)
    for step in agenda.due:
        housekeeper.finished(step)
    assert data_files(finished) == before


def test_samples_wait_for_their_turn(lean):
    turns = Housekeeper(*planned(lean, realisations=40, deltas=[1, 8]), samples_at_once=3).turns
    assert turns == {
        Step("sample", batch="32-40"): [Step("evolve", "1", "8-16"), Step("evolve", "8", "8-16")],
        Step("sample", batch="0-8"): [Step("evolve", "1", "16-24"), Step("evolve", "8", "16-24")],
    }


def test_a_run_that_cannot_fit_on_any_disk_is_refused_before_its_first_job(tmp_path):
    write_config(tmp_path / "config.yaml", length=4e5, realisations=10**9, batch_size=10**7)
    said = run(*SERIAL, cwd=tmp_path, succeeds=False)
    assert re.search(r"about 780 TB still to write.* free: set keep_batches: false, which needs about", said)
    assert not list(tmp_path.glob("results/logs/*.log"))


def test_only_what_is_still_to_be_written_counts(finished, monkeypatch):
    products, agenda = planned(finished, realisations=24, deltas=[8])
    one_go = space.needed_bytes(products, agenda, agenda.due, (), 1)
    monkeypatch.setattr(space, "free_bytes", lambda _: 0.8 * one_go)
    space.require_room(*planned(finished, realisations=24), (), 1)
    with pytest.raises(InputError, match=r"lower realisations \(24\)"):
        space.require_room(*planned(finished, realisations=24, deltas=[8]), (), 1)
