"""No run destroys another, and `solitongas list` and `solitongas clean` show and free them."""

import re
import shutil

import pytest
from launch.runs import (
    CHECKOUT,
    call,
    in_background,
    jobs_since,
    planned,
    run,
    stage_processes,
    stamps,
    tables,
    the,
    wait_for,
    write_config,
)

import solitongas as sg
from solitongas.launch.lock import RunLock

pytestmark = pytest.mark.slow

OTHER = ["--config", "seed=7", "realisations=8"]


@pytest.fixture(scope="module")
def made(whole_run, tmp_path_factory):
    """A folder with the run of seed 7 after that of seed 1, and what the second said."""
    folder = tmp_path_factory.mktemp("kept")
    write_config(folder / "config.yaml")
    shutil.copytree(whole_run[0], folder / "results")
    (folder / "results/tables/mine.csv").write_text("a\n1\n")
    (folder / "results/figures/mine.png").write_text("mine")
    snakemake = [
        "snakemake",
        "statistics",
        "-c1",
        "-s",
        CHECKOUT / "Snakefile",
        "--configfile",
        "config.yaml",
    ]
    return folder, call(*snakemake, *OTHER, cwd=folder)


@pytest.fixture
def output(made, tmp_path):
    return shutil.copytree(made[0], tmp_path / "copy") / "results"


def by_seed(output):
    return {each.parameters["seed"]: each.output for each in map(sg.load, output.glob("runs/*"))}


def listed(output):
    return [line.split() for line in call("solitongas", "list", cwd=output.parent).splitlines()[1:-1]]


def clean(output, *names, **options):
    return call("solitongas", "clean", "results", *names, cwd=output.parent, **options)


def test_the_earlier_run_is_kept_whole_and_the_later_one_says_where(made, whole_run):
    output, said = made[0] / "results", made[1]
    kept = by_seed(output)[1]
    assert f"changes realisations from 16 to 8, seed from 1 to 7. The last one is kept in {kept}\n" in said
    assert sg.load(kept).transfers.load().equals(sg.load(whole_run[0]).transfers.load())
    assert tables(kept) == tables(whole_run[0]) and (kept / "report.html").exists()
    assert sg.load(output).parameters["seed"] == 7


def test_the_top_has_real_files_of_one_run_and_its_aggregate_takes_no_more_disk(made):
    output = made[0] / "results"
    assert not [path for path in output.rglob("*") if path.is_symlink()]
    assert (output / "aggregates/delta1.h5").samefile(by_seed(output)[7] / "aggregates/delta1.h5")
    assert (output / "aggregates/delta1.h5").samefile(the(output, "aggregated/*/realisations_8_*"))
    assert [path.name for path in output.glob("figures/*")] == ["mine.png"]
    assert (output / "tables/mine.csv").exists() and not (output / "report.html").exists()


def test_going_back_runs_no_job_even_after_cleaning(output, whole_run):
    loaded = sg.load(output)
    clean(output)
    assert not list(output.rglob("batch_*"))
    before = stamps(output)
    run("config.yaml", cwd=output.parent)
    assert not jobs_since(before, output) and tables(whole_run[0]).items() <= tables(output).items()
    assert (output / "report.html").read_bytes() == (whole_run[0] / "report.html").read_bytes()
    with pytest.raises(sg.RunChangedError):
        loaded.estimates["species"]


@pytest.mark.parametrize("lost", [["runs"], ["aggregated"], ["runs", "aggregated"]])
def test_what_a_partial_copy_has_is_used_and_kept(output, lost):
    for name in [*lost, "samples", "evolved"]:
        shutil.rmtree(output / name)
    before = stamps(output)
    run("config.yaml", "statistics", *OTHER, "species_cutoff=2", cwd=output.parent)
    assert jobs_since(before, output) == {"statistics"}
    runs = [sg.load(path).parameters for path in output.glob("runs/*")]
    assert sorted(each["species_cutoff"] for each in runs if each["seed"] == 7) == [2, 4]


def test_a_killed_run_leaves_the_top_and_keeps_its_batches_through_a_cleaning(output):
    command, original = ["run", "config.yaml", "statistics", "-c1", "-C", "seed=3"], tables(output)
    with in_background("solitongas", *command, cwd=output.parent, log=output.parent / "said") as process:
        wait_for(lambda: stage_processes(process, "evolve"))
    assert tables(output) == original and sg.load(output).parameters["seed"] == 7
    assert "stay, for the unfinished runs" in clean(output)
    [unfinished] = [row for row in listed(output) if "unfinished" in row]
    assert "seed=3" in unfinished and len(list(output.glob("samples/*"))) == 1
    clean(output, unfinished[0])
    assert not list(output.rglob("batch_*")) and set(by_seed(output)) == {1, 7}


def test_list_shows_the_folders_sizes_and_the_keys_that_differ(output):
    before, rows = stamps(output), {row[0]: row[1:] for row in listed(output)}
    first, second = (rows.pop(f"runs/{by_seed(output)[seed].name}") for seed in (1, 7))
    assert first[1:] == ["MB", "finished", "realisations=16", "seed=1"] and not rows
    assert second[1:] == ["MB", "last", "realisations=8", "seed=7"]
    size = sum(path.stat().st_size for path in by_seed(output)[1].rglob("*") if path.is_file())
    assert float(first[0]) == pytest.approx(size / 1e6, rel=0.06) and stamps(output) == before


@pytest.mark.parametrize("seed", [1, 7])
def test_clean_deletes_just_the_run_that_is_named(output, seed):
    said = clean(output, by_seed(output)[seed].name)
    assert re.fullmatch(r"Freed [\d.]+ MB\.\n", said) and set(by_seed(output)) == {8 - seed}
    assert len(list(output.glob("aggregated/*/*"))) == 1 and (output / "tables/mine.csv").exists()
    assert (output / "run.json").exists() == (seed == 1)
    keys = OTHER if seed == 7 else []
    assert "sample_batch" in planned(run("config.yaml", "-n", *keys, cwd=output.parent))


def test_clean_spares_an_aggregate_that_another_run_shares(output):
    doomed = by_seed(output)[7]
    run("config.yaml", "statistics", *OTHER, "species_cutoff=2", cwd=output.parent)
    clean(output, doomed)
    assert len(list(output.glob("aggregated/*/*"))) == 2 and sg.load(output).transfers.load()


def test_clean_never_guesses_and_waits_for_a_live_run(output):
    before = stamps(output)
    assert "nothing was deleted" in clean(output, by_seed(output)[1].name[:6], succeeds=False)
    assert "holds no results" in call("solitongas", "clean", ".", cwd=output.parent, succeeds=False)
    assert "is one run" in call("solitongas", "clean", by_seed(output)[1], cwd=output.parent, succeeds=False)
    (lock := RunLock(output)).acquire()
    assert "another run is writing" in clean(output, succeeds=False)
    lock.release()
    assert stamps(output) == before


def test_batches_may_lie_on_another_disk(output, tmp_path):
    for name in ("samples", "evolved"):
        (output / name).symlink_to((output / name).rename(tmp_path / name))
    before = stamps(output)
    run("config.yaml", "aggregate", "-c1", "-C", "realisations=24", cwd=output.parent)
    assert jobs_since(before, output) == {"sample_16-24", "evolve_delta1_16-24", "aggregate_delta1"}
    assert any(tmp_path.glob("evolved/*/batch_16-24.h5"))
