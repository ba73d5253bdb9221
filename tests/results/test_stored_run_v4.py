"""A folder in format 4 opens, and the keys in its paths are those that its config leads to today."""

import shutil
from pathlib import Path

import pytest
from launch.runs import planned, run

import solitongas as sg

STORED = Path(__file__).with_name("stored_run_v4")


@pytest.mark.parametrize("folder", ["results", "results/runs/6ca169d46c48"])
def test_it_opens_at_the_top_and_in_its_own_folder(folder):
    stored = sg.load(STORED / folder)
    assert len({name: table.load() for name, table in stored.estimates.items()}) == 19
    assert stored.estimates["spin_transfer"].variance.values.tolist() == [[0.001584615098, 1.588372878]]
    assert stored.transfers.by_species.sel(delta=2, time=10, cut=0, species=1).values.tolist() == [
        1,
        3,
        0,
        -2,
    ]
    assert stored.aggregate(2).load().realisations.values.tolist() == [2, 2]


@pytest.mark.slow
def test_its_batches_are_found_when_it_is_extended(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "run")
    assert planned(run("config.yaml", "statistics", "-n", cwd=folder)) <= {"statistics"}
    said = run("config.yaml", "statistics", "-n", "--config", "realisations=8", cwd=folder)
    assert said.count("rule sample_batch:") == said.count("rule evolve_batch:") == 1
