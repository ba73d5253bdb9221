"""What a change reruns, judged by the files that real runs replace."""

import json
import os
import re
import shutil

import pytest
from default_run import FIGURES, TABLES
from launch.runs import CHECKOUT, call, run, stamps, tables, write_config, written_since

pytestmark = pytest.mark.slow

STATISTICS = {f"tables/{name}.csv" for name in TABLES} | {"claims.json", "run.json"}
DRAWINGS = {f"figures/{name}.{suffix}" for name in FIGURES for suffix in ("pdf", "png")} | {"report.html"}
SAMPLES = {"samples/batch_0-8.h5", "samples/batch_8-16.h5"}
EVOLVED = {"evolved/delta1/batch_0-8.h5", "evolved/delta1/batch_8-16.h5"}
AGGREGATE = {"aggregates/delta1.h5"}


def written_by(output, *arguments):
    before = stamps(output)
    run("config.yaml", *arguments, cwd=output.parent)
    return written_since(before, output)


def planned(dry_run):
    return set(re.findall(r"^rule (\w+):", dry_run, re.MULTILINE)) - {"all"}


def test_a_whole_run_on_two_ranks_writes_everything(whole_run):
    output, said = whole_run
    assert written_since({}, output) == SAMPLES | EVOLVED | AGGREGATE | STATISTICS | DRAWINGS
    assert json.loads((output / "logs/usage/evolve_delta1_0-8.json").read_text())["ranks"] == 2
    assert said.index("of memory per rank") < said.index("rule sample_batch")
    assert len(re.findall(r"Whole run: \d+% of the work done, about [\d:]+ left", said)) == 6


def test_what_a_job_says_reaches_its_log_and_the_terminal(whole_run):
    output, said = whole_run
    lines = (output / "logs/evolve_delta1_8-16.log").read_text().splitlines()
    assert lines and all(line in said for line in lines)


@pytest.mark.parametrize(
    "changes", [[], ["--cores", "1", "--config", "ranks=3", "launcher=mpirun", "seed=1.0"]]
)
def test_a_repeated_run_touches_nothing_however_it_is_launched(finished, changes):
    before = stamps(finished)
    assert "Nothing to be done" in run("config.yaml", *changes, cwd=finished.parent)
    assert stamps(finished) == before


def test_a_new_delta_draws_no_sample_and_a_removed_one_leaves_the_tables(finished):
    """After a purge of the finished batches and of Snakemake's folder, in a copy with scrambled times."""
    original = tables(finished)
    for folder in ("evolved", ".snakemake"):
        shutil.rmtree(finished / folder)
    for age, name in enumerate([*SAMPLES, *AGGREGATE, *STATISTICS, *DRAWINGS]):
        os.utime(finished / name, (1e9 - age,) * 2)
    new = {name.replace("delta1", "delta1.5") for name in EVOLVED | AGGREGATE}
    command = ["statistics", "--config", "deltas=[1, 1.5]"]
    before = stamps(finished.parent)
    outputs = re.findall(r"^    output: (.*)", run("config.yaml", "-n", *command, cwd=finished.parent), re.M)
    assert stamps(finished.parent) == before
    assert set(", ".join(outputs).split(", ")) == written_by(finished, *command) == new | STATISTICS
    assert tables(finished) != original
    assert written_by(finished, "statistics") == STATISTICS
    assert tables(finished) == original


def test_more_realisations_add_batches(finished):
    new = {"samples/batch_16-24.h5", "evolved/delta1/batch_16-24.h5"}
    assert written_by(finished, "statistics", "--config", "realisations=24") == new | AGGREGATE | STATISTICS


def test_a_new_cutoff_reruns_statistics_and_figures_only(finished):
    command = ["config.yaml", "--config", "species_cutoff=3"]
    assert written_by(finished, *command[1:]) == STATISTICS | DRAWINGS

    # From now on the run is recognised without Snakemake.
    before = stamps(finished)
    assert run(*command, cwd=finished.parent).startswith("Nothing to be done")
    assert stamps(finished) == before


def test_a_new_seed_reruns_everything_and_each_stage_can_be_asked_for(finished):
    original = tables(finished)
    stages = {"sample": SAMPLES, "evolve": EVOLVED, "aggregate": AGGREGATE, "statistics": STATISTICS}
    for stage, files in stages.items():
        assert written_by(finished, stage, "--config", "seed=2") == files
    assert tables(finished) != original
    assert planned(run("config.yaml", "figures", "-n", "--config", "seed=2", cwd=finished.parent)) == {
        "figures"
    }


def test_new_times_keep_the_samples_and_the_dry_run_says_why(finished):
    said = run("config.yaml", "-n", "--config", "t_max=50", cwd=finished.parent)
    assert planned(said) == {"evolve_batch", "aggregate_delta", "statistics", "figures"}
    assert "Redoing 2 evolved batches (evolved/delta1/batch_0-8.h5, ...): made with times = " in said


def test_a_dry_run_makes_no_folder(tmp_path):
    assert "sample_batch" in planned(run("-n", cwd=tmp_path))
    assert not list(tmp_path.iterdir())


def test_a_forced_file_is_redone_and_what_follows_it_even_in_a_later_run(finished):
    batch = "evolved/delta1/batch_8-16.h5"
    assert written_by(finished, batch, "--forcerun", batch) == {batch}
    said = run("config.yaml", "-n", cwd=finished.parent)
    assert planned(said) == {"aggregate_delta", "statistics", "figures"}
    assert "an earlier stage was forced" in said
    skipping = ["config.yaml", "statistics", "--allowed-rules", "statistics"]
    assert "has to be made again first" in run(*skipping, cwd=finished.parent, succeeds=False)


def test_a_forced_rule_and_a_current_file_as_targets(finished):
    shutil.rmtree(finished / "samples")
    said = run("config.yaml", "aggregate", "-n", "--forcerun", "evolve_batch", cwd=finished.parent)
    assert planned(said) == {"sample_batch", "evolve_batch", "aggregate_delta", "aggregate"}
    assert "Nothing to be done" in run("config.yaml", *AGGREGATE, *EVOLVED, "evolve", cwd=finished.parent)


def test_flags_that_only_look_see_finished_files_too(finished):
    said = run("config.yaml", "--delete-all-output", "-n", cwd=finished.parent)
    assert all(name in said for name in SAMPLES | EVOLVED | AGGREGATE)


def test_a_change_to_the_packages_code_reruns_what_it_shapes(finished, tmp_path):
    package = shutil.copytree(CHECKOUT / "src/solitongas", tmp_path / "copy/solitongas")
    command = ["snakemake", "-n", "--snakefile", CHECKOUT / "Snakefile", "--configfile", "config.yaml"]
    elsewhere = {"cwd": tmp_path, "PYTHONPATH": os.fspath(package.parent)}
    assert "Nothing to be done" in call(*command, **elsewhere)
    with (package / "figures/__init__.py").open("a") as source:
        source.write("LINE_WIDTH = 3\n")
    assert planned(call(*command, **elsewhere)) == {"figures"}
    with (package / "claims/rule.py").open("a") as source:
        source.write("SIGMAS = 5\n")
    assert planned(call(*command, **elsewhere)) == {"statistics", "figures"}


def test_solitongas_run_does_what_snakemake_does(whole_run, tmp_path):
    """On three ranks, from a config that Snakemake could not read, with values that arrive as text."""
    config = write_config(tmp_path / "l'un $x.yaml", realisations=5, output="ailleurs $HOME {x}")
    config.write_text(config.read_text(encoding="utf-8"), encoding="utf-16")
    run("statistics", config.name, "--config", "Realizations=1.6e1", "deltas=1", "ranks=3", cwd=tmp_path)
    output = tmp_path / "ailleurs $HOME {x}"
    assert tables(output) == tables(whole_run[0])
    assert json.loads((output / "logs/usage/sample_0-8.json").read_text())["ranks"] == 3
