"""`stored_tie` is from release 9717caa on a processor that rounded the time 265 to 260. Ours is 270."""

import shutil
from pathlib import Path

import pytest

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
