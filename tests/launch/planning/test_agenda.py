"""What is due in a copy of a real run, asked without Snakemake."""

import json
import os
import random
import shutil

import h5py
import numpy as np
import pytest
from solitongas.launch.planning import last_run
from solitongas.launch.planning.agenda import Agenda
from solitongas.launch.planning.last_run import Origin
from solitongas.launch.planning.products import Products, Step

from solitongas.config.loading import load
from solitongas.errors import InputError, StorageError
from solitongas.storage.layout import job_name

ANALYSIS = {"statistics", "figures"}


def config_of(output, **changes):
    return load([output.parent / "config.yaml"], changes)


def agenda_of(output, changes=None, **options):
    agenda = Agenda(Products(config_of(output, **changes or {}), output), **options)
    agenda.want(Step("figures"))
    return agenda


def due(output, changes=None, **options):
    return {job_name(*step) for step in agenda_of(output, changes, **options).due}


def test_after_any_purge_only_what_a_lost_result_needs_is_redone(finished, tmp_path):
    needs = {
        "samples/batch_0-8.h5": "sample_0-8",
        "samples/batch_8-16.h5": "sample_8-16",
        "evolved/delta1/batch_0-8.h5": "evolve_delta1_0-8",
        "evolved/delta1/batch_8-16.h5": "evolve_delta1_8-16",
        "aggregates/delta1.h5": "aggregate_delta1",
        "tables/species.csv": "statistics",
        "report.html": "figures",
    }
    chance = random.Random(1)
    for _ in range(40):
        for name in needs:
            os.utime(finished / name, (chance.uniform(0, 4e9),) * 2)
        lost = {name: job for name, job in needs.items() if chance.random() < 0.4}
        moved = {name: (finished / name).rename(tmp_path / job) for name, job in lost.items()}
        jobs, expected = set(lost.values()), set()
        if "aggregate_delta1" in jobs:
            batches = [batch for batch in ("0-8", "8-16") if f"evolve_delta1_{batch}" in jobs]
            expected = jobs & {
                f"{stage}_{batch}" for stage in ("sample", "evolve_delta1") for batch in batches
            }
            expected |= {"aggregate_delta1", *ANALYSIS}
        expected |= ANALYSIS if "statistics" in jobs else jobs & ANALYSIS
        assert due(finished) == expected, lost
        for name, path in moved.items():
            path.rename(finished / name)


def test_after_a_clean_up_only_a_new_delta_is_simulated(finished):
    for folder in ("samples", "evolved", ".snakemake"):
        shutil.rmtree(finished / folder)
    assert due(finished) == set()
    assert due(finished, {"species_cutoff": 3}) == ANALYSIS
    new = {"sample_0-8", "sample_8-16", "evolve_delta2_0-8", "evolve_delta2_8-16", "aggregate_delta2"}
    assert due(finished, {"deltas": [1, 2]}) == new | ANALYSIS


def test_figures_alone_need_no_aggregate(finished):
    shutil.rmtree(finished / "aggregates")
    (finished / "report.html").unlink()
    assert due(finished, wants_aggregates=False) == {"figures"}


@pytest.mark.parametrize("record", [{}, {"analysis_code": ["other"]}])
def test_tables_of_other_code_are_made_again_if_that_needs_no_simulation(finished, record):
    summary = json.loads((finished / "run.json").read_text())
    del summary["analysis_code"]
    (finished / "run.json").write_text(json.dumps(summary | record))
    assert due(finished) == due(finished, wants_aggregates=False) == ANALYSIS
    assert next(agenda_of(finished).explanations()) == "Redoing the tables: made with other analysis code."
    shutil.rmtree(finished / "aggregates")
    assert due(finished, wants_aggregates=False) == {"figures"}


@pytest.mark.parametrize("name", ["tables/species.csv", "claims.json"])
def test_an_edited_table_is_made_again(finished, name):
    with (finished / name).open("a") as table:
        table.write("\n")
    assert next(agenda_of(finished).explanations()) == f"Redoing the tables: {name} was edited or damaged."
    assert due(finished, wants_aggregates=False) == ANALYSIS


def test_each_kind_of_file_is_explained_once_with_its_keys(finished):
    samples, evolved, aggregates, tables, _ = agenda_of(finished, {"seed": 2, "s_max": 7}).explanations()
    assert samples.startswith("Redoing 2 samples") and aggregates.startswith("Redoing 1 aggregate ")
    for line in (samples, evolved, aggregates, tables):
        assert "s_max = 6 (now 7), seed = 1 (now 2)" in line


def test_files_of_an_earlier_version_keep_their_samples(finished):
    later = ("region", "observables")
    for path in [*finished.glob("evolved/*/*.h5"), *finished.glob("aggregates/*.h5")]:
        with h5py.File(path, "r+") as file:
            kept = {
                key: value for key, value in json.loads(file.attrs["parameters"]).items() if key not in later
            }
            file.attrs["parameters"] = np.bytes_(json.dumps(kept))
    assert due(finished) == {"evolve_delta1_0-8", "evolve_delta1_8-16", "aggregate_delta1", *ANALYSIS}
    for line in list(agenda_of(finished).explanations())[:2]:
        assert line.endswith(
            "measured by an earlier version in another way (without observables and region)."
        )


def test_a_key_that_only_the_file_has_counts_too(finished):
    with h5py.File(finished / "aggregates/delta1.h5", "r+") as file:
        more = json.loads(file.attrs["parameters"]) | {"initial_state": "comb"}
        file.attrs["parameters"] = np.bytes_(json.dumps(more))
    assert "initial_state = comb (now none)" in next(agenda_of(finished).explanations())


def test_a_file_of_a_later_version_is_never_replaced(finished):
    with h5py.File(finished / "aggregates/delta1.h5", "r+") as file:
        file.attrs["format_version"] = 999
    with pytest.raises(StorageError, match="upgrade solitongas"):
        due(finished)


def test_forced_work_stays_due_until_its_marks_are_deleted(finished):
    agenda_of(finished, forced_stages={"evolve"}).note_overtaken()
    evolved = {"evolve_delta1_0-8", "evolve_delta1_8-16", "aggregate_delta1", *ANALYSIS}
    assert due(finished) == due(finished, wants_aggregates=False) == evolved
    shutil.rmtree(finished / "evolved")
    assert due(finished) == evolved
    shutil.rmtree(finished / "overtaken")
    assert due(finished) == set()


def test_what_release_167559b_noted_as_overtaken_stays_due(finished):
    times = {"aggregates/delta1.h5": (finished / "aggregates/delta1.h5").stat().st_mtime_ns}
    (finished / ".snakemake/overtaken.json").write_text(json.dumps(times))
    assert due(finished) == {"aggregate_delta1", *ANALYSIS}


class TestForgottenConfig:
    @pytest.fixture(autouse=True)
    def beside_the_results(self, finished, monkeypatch):
        monkeypatch.chdir(finished.parent)

    def without_file(self, output, **keys):
        last_run.require_no_forgotten_config(output, load([], keys), Origin((), frozenset(keys), True))

    @pytest.mark.parametrize("lost", [[], ["logs/last_run.json"], ["logs/last_run.json", "run.json"]])
    def test_a_key_does_not_stand_for_the_file(self, finished, lost):
        for name in lost:
            (finished / name).unlink()
        with pytest.raises(InputError, match=r"type: solitongas run config\.yaml\. "):
            self.without_file(finished, seed=2)

    def test_the_command_carries_the_overrides(self, finished):
        file = finished.parent / "config.yaml"
        last_run.record(finished, config_of(finished, deltas=[1, 2]), Origin((file,)))
        with pytest.raises(InputError, match=r"run config\.yaml --config 'deltas=\[1\.0, 2\.0\]'\. "):
            self.without_file(finished)

    def test_runs_that_never_had_a_file_may_change_their_keys(self, finished):
        last_run.record(finished, load([], {"seed": 5}), Origin())
        self.without_file(finished, s_max=9)
        with pytest.raises(InputError, match=r"type: solitongas run --config seed=5\. "):
            self.without_file(finished, ranks=2)
