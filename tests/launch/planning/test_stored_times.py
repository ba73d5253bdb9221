"""`stored_tie` is from release 9717caa on a processor that rounded the time 265 to 260. Ours is 270."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from launch.runs import run, stamps, tables, written_since

from solitongas.config import frozen
from solitongas.config.batches import measured_times
from solitongas.config.loading import load
from solitongas.stages import provenance

RECORDS = ["aggregates/delta1.h5", "evolved/delta1/batch_0-2.h5", "run.json"]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).with_name("stored_tie"), tmp_path / "run")


def continued(folder, **changes):
    return provenance.with_stored_times(load([folder / "config.yaml"], changes), folder / "results")


@pytest.mark.parametrize("sound", RECORDS)
def test_any_one_record_gives_its_times_to_the_jobs(folder, sound):
    for name in set(RECORDS) - {sound}:
        (folder / "results" / name).write_text("damaged")
    frozen.write(folder / "settings.json", continued(folder))
    config = frozen.read(folder / "settings.json")
    assert measured_times(config).tolist() == [0, 1, 260, 70225]
    assert provenance.given_parameters(config) == provenance.given_parameters(load([folder / "config.yaml"]))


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
    assert not [name for name in written_since(before, output) if name.endswith(".h5")]
    assert pd.read_csv(output / "tables/species.csv")["time"].unique().tolist() == [1, 260, 70225]
    assert "Nothing to be done" in run(*words, cwd=folder)

    run(*words, "--config", "realisations=6", cwd=folder)
    assert [path.name for path in output.glob("samples/*")] == ["batch_4-6.h5"]
    run(*words, "--config", "realisations=6", "times=[1, 260, 70225]", "output=listed", cwd=folder)
    assert tables(output)["species.csv"] == tables(folder / "listed")["species.csv"]
