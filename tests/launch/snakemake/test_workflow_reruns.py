"""What a change reruns, judged by the jobs that real runs do."""

import json
import os
import random
import shutil

import pytest
from default_run import FIGURES, TABLES
from launch.runs import (
    CHECKOUT,
    call,
    jobs_since,
    lose_aggregates,
    planned,
    run,
    stamps,
    tables,
    the,
    write_config,
    written_since,
)

import solitongas as sg

pytestmark = pytest.mark.slow

STATISTICS = {f"tables/{name}.csv" for name in TABLES} | {"claims.json", "run.json"}
DRAWINGS = {f"figures/{name}.{suffix}" for name in FIGURES for suffix in ("pdf", "png")} | {"report.html"}
SAMPLES = {"samples/batch_0-8.h5", "samples/batch_8-16.h5"}
EVOLVED = {"evolved/delta1/batch_0-8.h5", "evolved/delta1/batch_8-16.h5"}
AGGREGATE = {"aggregates/delta1.h5", "aggregated/delta1/realisations_16_batch_8.h5"}
ANALYSIS = {"statistics", "figures"}
EVOLUTION = {"evolve_delta1_0-8", "evolve_delta1_8-16", "aggregate_delta1"}


def done_by(output, *arguments):
    before = stamps(output)
    run("config.yaml", *arguments, cwd=output.parent)
    return jobs_since(before, output)


def would_run(output, *arguments):
    """The rules of a dry run, which has to leave every file as it is."""
    before = stamps(output)
    said = run("config.yaml", "-n", *arguments, cwd=output.parent)
    assert stamps(output) == before
    return planned(said)


def test_a_whole_run_on_two_ranks_writes_everything(whole_run):
    output, said = whole_run
    assert written_since({}, output) == SAMPLES | EVOLVED | AGGREGATE | STATISTICS | DRAWINGS
    assert json.loads(the(output, "logs/usage/evolve_delta1_0-8_*").read_text())["ranks"] == 2
    assert said.index("of memory per rank") < said.index("rule sample_batch")
    assert "not recorded" not in (output / "report.html").read_text(encoding="utf-8")


def test_what_a_job_says_reaches_its_log_and_the_terminal(whole_run):
    output, said = whole_run
    lines = the(output, "logs/evolve_delta1_*_8-16.log").read_text().splitlines()
    assert lines and all(line in said for line in lines)


@pytest.mark.parametrize(
    "changes", [[], ["all"], ["--cores", "1", "--config", "ranks=3", "launcher=mpirun", "seed=1.0"]]
)
def test_a_repeated_run_touches_nothing_however_it_is_launched_and_whatever_the_times(finished, changes):
    chance = random.Random(1)
    for name in stamps(finished):
        os.utime(finished / name, (chance.uniform(0, 4e9),) * 2)
    before = stamps(finished)
    assert "Nothing to be done" in run("config.yaml", *changes, cwd=finished.parent)
    assert stamps(finished) == before


def test_a_new_delta_redoes_no_other_and_a_removed_one_leaves_the_tables(finished):
    original = tables(finished)
    for folder in ("samples", ".snakemake"):
        shutil.rmtree(finished / folder)
    new = {"sample_0-8", "sample_8-16", *(name.replace("delta1", "delta1.5") for name in EVOLUTION)}
    assert done_by(finished, "statistics", "--config", "deltas=[1, 1.5]") == new | {"statistics"}
    assert tables(finished) != original and not (finished / "report.html").exists()
    assert done_by(finished) == set()
    assert tables(finished) == original and (finished / "report.html").exists()
    assert [path.name for path in finished.glob("aggregates/*")] == ["delta1.h5"]


def test_a_sample_that_is_drawn_again_leaves_the_batches_that_were_evolved_from_it(finished):
    shutil.rmtree(finished / "samples")
    lose_aggregates(finished)
    assert not {"evolve_delta1_0-8", "evolve_delta1_8-16"} & done_by(
        finished, "aggregate", "-C", "deltas=[1, 2]"
    )


def test_more_realisations_add_batches_also_to_files_from_the_future(finished):
    for path in finished.rglob("*.h5"):
        os.utime(path, (4e9, 4e9))
    new = {"sample_16-24", "evolve_delta1_16-24", "aggregate_delta1", "statistics"}
    assert done_by(finished, "statistics", "--config", "realisations=24") == new


@pytest.mark.parametrize(
    ("change", "rules"),
    [
        ("species_cutoff=3", set()),
        ("t_max=50", {"evolve_batch", "aggregate_delta"}),
        ("batch_size=4", {"sample_batch", "evolve_batch", "aggregate_delta"}),
    ],
)
def test_a_change_reruns_the_stages_that_it_shapes(finished, change, rules):
    assert would_run(finished, "--config", change) == rules | ANALYSIS


def test_each_stage_can_be_asked_for_and_the_top_waits_for_the_aggregates(finished):
    original, keys = tables(finished), ["--config", "seed=2"]
    assert done_by(finished, "sample", *keys) == {"sample_0-8", "sample_8-16"}
    assert done_by(finished, "--until", "evolve_batch", *keys) == EVOLUTION - {"aggregate_delta1"}
    assert "Nothing to be done" in run("config.yaml", "evolve", *keys, cwd=finished.parent)
    assert tables(finished) == original
    assert done_by(finished, "aggregate", *keys) == {"aggregate_delta1"}
    assert (finished / "aggregates/delta1.h5").exists() and not (finished / "run.json").exists()
    assert done_by(finished, "statistics", *keys) == {"statistics"}
    assert tables(finished) != original and would_run(finished, "figures", *keys) == {"figures"}


def test_a_file_at_the_top_as_the_target_is_that_of_the_config(finished):
    original, keys = tables(finished), ["--config", "deltas=[1, 2]", "realisations=8"]
    assert done_by(finished, "aggregates/delta2.h5", *keys) == {"evolve_delta2_0-8", "aggregate_delta2"}
    assert [path.name for path in finished.glob("aggregates/*")] == ["delta2.h5"]
    assert done_by(finished, "tables/species.csv", *keys) == {"aggregate_delta1", "statistics"}
    assert sg.load(finished).deltas == (1, 2)
    assert would_run(finished, "figures/fig1_trajectories.png", *keys) == {"figures", "top_figure"}
    assert done_by(finished, "report.html") == set() and tables(finished) == original


def test_a_dry_run_makes_no_folder(tmp_path):
    assert "sample_batch" in planned(run("-n", cwd=tmp_path))
    assert not list(tmp_path.iterdir())


def test_a_forced_file_is_redone_and_what_follows_it_even_in_a_later_run(finished):
    batch = the(finished, "evolved/*/batch_8-16.h5").relative_to(finished)
    assert done_by(finished, batch, "--forcerun", batch) == {"evolve_delta1_8-16"}
    assert would_run(finished) == {"aggregate_delta", *ANALYSIS}
    assert sg.load(the(finished, "runs/*-outdated")).transfers.load().sizes["realisation"] == 16


@pytest.mark.parametrize(
    ("flags", "rules"),
    [
        (["--forcerun", "figures"], {"figures"}),
        (["--forcerun", "statistics"], ANALYSIS),
        (["--forcerun", "evolve_batch"], {"evolve_batch", "aggregate_delta", *ANALYSIS}),
        (["--forceall"], {"sample_batch", "evolve_batch", "aggregate_delta", *ANALYSIS}),
    ],
)
def test_a_forced_rule_passes_on(finished, flags, rules):
    assert would_run(finished, *flags) == rules


def test_forcing_a_file_that_no_rule_makes_moves_nothing(finished):
    before = stamps(finished)
    run("config.yaml", "--forcerun", "evolved/delta1/batch_0-8.h5", cwd=finished.parent, succeeds=False)
    assert not written_since(before, finished) and before.items() <= stamps(finished).items()


def test_a_run_that_was_forced_by_mistake_comes_back_under_its_name(finished):
    original = tables(finished)
    said = run("config.yaml", "sample", "--forcerun", "sample_batch", cwd=finished.parent)
    kept = the(finished, "runs/*-outdated")
    assert f"Forcing moves a finished run to {kept}" in said
    kept.rename(kept.with_name(kept.name.removesuffix("-outdated")))
    assert done_by(finished) == set() and tables(finished) == original


def test_deleting_all_output_leaves_all_to_do(finished):
    run("config.yaml", "--delete-all-output", cwd=finished.parent)
    assert would_run(finished) == {"sample_batch", "evolve_batch", "aggregate_delta", *ANALYSIS}


def test_a_damaged_aggregate_names_a_way_out_that_works(finished):
    original = tables(finished)
    for path in finished.rglob("*.h5"):
        if "aggregate" in str(path.relative_to(finished)):
            path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(sg.StorageError, match=r"Delete it .* with --forcerun aggregates/delta1\.h5:"):
        sg.load(finished)
    (finished / "aggregates/delta1.h5").unlink()
    assert done_by(finished, "statistics", "--forcerun", "aggregates/delta1.h5") == {
        "aggregate_delta1",
        "statistics",
    }
    assert tables(finished) == original and sg.load(finished).transfers.load()


def test_flags_that_only_look_see_the_whole_graph(finished):
    before = stamps(finished)
    assert run("config.yaml", "--dag", cwd=finished.parent).count("evolve_batch") == 2
    said = run("config.yaml", "--delete-all-output", "-n", cwd=finished.parent)
    assert all(str(path.relative_to(finished)) in said for path in finished.glob("*ed/*/*.h5"))
    assert stamps(finished) == before


def test_a_deleted_or_edited_file_is_made_again(finished):
    original = tables(finished)
    (finished / "aggregates/delta1.h5").unlink()
    (finished / "tables/species.csv").write_text("edited")
    assert done_by(finished) == set() and tables(finished) == original
    the(finished, "runs/*/tables/species.csv").write_text("edited")
    assert done_by(finished, "statistics") == {"statistics"} and tables(finished) == original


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
    said = call(*command, **elsewhere)
    assert planned(said) == ANALYSIS and "changes the code of the analysis" in said
    # Without their aggregates the tables are all that is left, and serve whatever code made them.
    lose_aggregates(finished)
    assert planned(call(command[0], "figures", *command[1:], **elsewhere)) == {"figures"}


def test_solitongas_run_does_what_snakemake_does(whole_run, tmp_path):
    """On three ranks, from a config that Snakemake could not read, with values that arrive as text."""
    config = write_config(tmp_path / "l'un $x.yaml", realisations=5, output="ailleurs $HOME {x}")
    config.write_text(config.read_text(encoding="utf-8"), encoding="utf-16")
    run("statistics", config.name, "--config", "Realizations=1.6e1", "deltas=1", "ranks=3", cwd=tmp_path)
    output = tmp_path / "ailleurs $HOME {x}"
    assert tables(output) == tables(whole_run[0])
    assert json.loads(the(output, "logs/usage/sample_0-8_*").read_text())["ranks"] == 3
