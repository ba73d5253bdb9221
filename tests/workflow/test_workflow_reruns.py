"""What a change reruns, judged by the files that real runs replace."""

import json
import os
import re
import shutil

import pytest
from workflow.runs import CHECKOUT, call, run, stamps, tables, write_config, written_since

from solitongas.config import load
from solitongas.launch.snapshot import Snapshot
from solitongas.layout import FIGURES, TABLES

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
    original = tables(finished)
    new = {name.replace("delta1", "delta1.5") for name in EVOLVED | AGGREGATE}
    assert written_by(finished, "statistics", "--config", "deltas=[1, 1.5]") == new | STATISTICS
    assert tables(finished) != original
    assert written_by(finished, "statistics") == STATISTICS
    assert tables(finished) == original


def test_more_realisations_add_batches(finished):
    new = {"samples/batch_16-24.h5", "evolved/delta1/batch_16-24.h5"}
    assert written_by(finished, "statistics", "--config", "realisations=24") == new | AGGREGATE | STATISTICS


def test_a_new_cutoff_reruns_statistics_and_figures_only(finished):
    command = ["config.yaml", "--config", "species_cutoff=3"]
    assert written_by(finished, *command[1:]) == STATISTICS | DRAWINGS

    # From now on the run is recognised without Snakemake, until the config or a file changes.
    before = stamps(finished)
    assert run(*command, cwd=finished.parent).startswith("Nothing to be done")
    assert stamps(finished) == before
    config = load([finished.parent / "config.yaml"], {"species_cutoff": 3})
    assert Snapshot(config, finished).is_saved()
    assert not Snapshot(config.model_copy(update={"seed": 2}), finished).is_saved()
    for name in SAMPLES | EVOLVED | AGGREGATE | STATISTICS | DRAWINGS:
        hidden = (finished / name).rename(finished / "hidden")
        assert not Snapshot(config, finished).is_saved(), name
        hidden.rename(finished / name)


def test_a_new_seed_reruns_everything_and_each_stage_can_be_asked_for(finished):
    original = tables(finished)
    stages = {"sample": SAMPLES, "evolve": EVOLVED, "aggregate": AGGREGATE, "statistics": STATISTICS}
    for stage, files in stages.items():
        assert written_by(finished, stage, "--config", "seed=2") == files
    assert tables(finished) != original
    assert planned(run("config.yaml", "figures", "-n", "--config", "seed=2", cwd=finished.parent)) == {
        "figures"
    }


def test_new_times_keep_the_samples(finished):
    said = run("config.yaml", "-n", "--config", "t_max=50", cwd=finished.parent)
    assert planned(said) == {"evolve_batch", "aggregate_delta", "statistics", "figures"}


def test_batches_can_be_deleted_after_a_run(finished):
    shutil.rmtree(finished / "samples")
    shutil.rmtree(finished / "evolved")
    said = run("config.yaml", "-n", "--config", "species_cutoff=3", cwd=finished.parent)
    assert planned(said) == {"statistics", "figures"}


def test_a_change_to_the_drawing_code_reruns_figures_only(finished, tmp_path):
    package = shutil.copytree(CHECKOUT / "src/solitongas", tmp_path / "copy/solitongas")
    command = ["snakemake", "-n", "--snakefile", CHECKOUT / "Snakefile", "--configfile", "config.yaml"]
    elsewhere = {"cwd": tmp_path, "PYTHONPATH": os.fspath(package.parent)}
    assert "Nothing to be done" in call(*command, **elsewhere)
    with (package / "figures/__init__.py").open("a") as source:
        source.write("LINE_WIDTH = 3\n")
    assert planned(call(*command, **elsewhere)) == {"figures"}


def test_without_snakemakes_records_the_files_own_parameters_decide(finished):
    shutil.rmtree(finished / ".snakemake")
    assert written_by(finished, "statistics", "--config", "t_max=50") == EVOLVED | AGGREGATE | STATISTICS
    shutil.rmtree(finished / ".snakemake")
    assert written_by(finished, "statistics", "--config", "t_max=50", "species_cutoff=3") == STATISTICS


def test_solitongas_run_does_what_snakemake_does(whole_run, tmp_path):
    """On three ranks, from a config that Snakemake could not read, with values that arrive as text."""
    config = write_config(tmp_path / "l'un $x.yaml", realisations=5, output="ailleurs $HOME {x}")
    config.write_text(config.read_text(encoding="utf-8"), encoding="utf-16")
    run("statistics", config.name, "--config", "Realizations=1.6e1", "deltas=1", "ranks=3", cwd=tmp_path)
    output = tmp_path / "ailleurs $HOME {x}"
    assert tables(output) == tables(whole_run[0])
    assert json.loads((output / "logs/usage/sample_0-8.json").read_text())["ranks"] == 3
