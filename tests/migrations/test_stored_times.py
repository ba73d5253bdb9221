"""`stored_tie` is from release 9717caa, made to round the time 265 to 260 as some processors did."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from launch.runs import jobs_since, run, stamps, tables

from solitongas.config.batches import measured_times
from solitongas.config.loading import load
from solitongas.runs.output import take_over
from solitongas.stages.planning import make_plan


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).with_name("stored_tie"), tmp_path / "run")


def continued(folder, **changes):
    take_over(folder / "results")
    return make_plan(load([folder / "config.yaml"], changes), folder / "results")[0].config


@pytest.mark.parametrize("lost", ["aggregates/delta1.h5", "evolved/delta1/batch_0-2.h5"])
def test_any_one_file_gives_its_times(folder, lost):
    (folder / "results" / lost).unlink()
    assert measured_times(continued(folder)).tolist() == [0, 1, 260, 70225]


@pytest.mark.parametrize(
    ("changes", "time"),
    [
        ({"realisations": 8}, 260),
        ({"deltas": [2]}, 260),
        ({"seed": 2}, 270),
        ({"groups": 3}, 270),
        ({"t_max": 72900}, 270),
        ({"times": [1, 270, 70225]}, 270),
    ],
)
def test_only_a_run_that_goes_on_keeps_the_stored_times(folder, changes, time):
    assert measured_times(continued(folder, **changes))[2] == time


@pytest.mark.slow
def test_a_run_from_the_other_side_of_a_tie_stays_current_and_grows(folder):
    output, words = folder / "results", ["config.yaml", "statistics", "--cores", "1"]
    before = stamps(output)
    run(*words, cwd=folder)
    assert jobs_since(before, output) == {"statistics"}
    assert pd.read_csv(output / "tables/species.csv")["time"].unique().tolist() == [1, 260, 70225]
    assert "Nothing to be done" in run(*words, cwd=folder)

    run(*words, "--config", "realisations=6", cwd=folder)
    assert [path.name for path in output.glob("samples/*/*")] == ["batch_4-6.h5"]
    run(*words, "--config", "realisations=6", "times=[1, 260, 70225]", "output=listed", cwd=folder)
    assert tables(output)["species.csv"] == tables(folder / "listed")["species.csv"]
