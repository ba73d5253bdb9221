"""A run of Maxwellian rods in format 3 opens, and its samples give the same tables again."""

import shutil
from pathlib import Path

import pytest
import xarray as xr
from launch.runs import jobs_since, run, stamps

import solitongas as sg
from solitongas.storage.states import StateReader

STORED = Path(__file__).with_name("stored_run_v3")


def test_its_tables_trajectories_and_samples_open():
    stored = sg.load(STORED / "results")
    assert len({name: table.load() for name, table in stored.estimates.items()}) == 14
    assert stored.model(1) == sg.Model(s_max=1, densities=[0.7], rapidities="maxwell")
    assert stored.estimates["species"].variance.values.tolist() == [[[3.47152922, 4.726983415]]]
    assert stored.trajectories.rapidity.values[0, 0, 1] == 0.40725718910300157
    assert stored.aggregate(1).load().realisations.sum() == 4
    with StateReader(STORED / "results/samples/batch_0-4.h5") as samples:
        state = sg.State(**next(samples.states(range(3, 4)))._asdict(), length=100)
    assert (len(state.species), state.rapidity[-1]) == (70, -1.3424588092905794)


@pytest.mark.slow
def test_its_samples_are_evolved_again_to_the_same_numbers(tmp_path):
    output = shutil.copytree(STORED, tmp_path / "run") / "results"
    shutil.rmtree(output / "aggregates")
    (output / "claims.json").unlink()
    before = stamps(output)
    run("config.yaml", "statistics", "--cores", "1", cwd=output.parent)
    assert jobs_since(before, output) == {"evolve_delta1_0-4", "aggregate_delta1", "statistics"}
    then, now = (sg.load(each).estimates["species"] for each in (STORED / "results", output))
    xr.testing.assert_allclose(then, now, rtol=1e-8)
