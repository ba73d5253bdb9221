"""This version opens a run of format version 1, and finds the values that h5py and a text editor show."""

import numpy as np
import pytest

import solitongas as sg


@pytest.fixture(scope="module")
def run(stored_run):
    return sg.load(stored_run)


def test_parameters(run):
    wanted = {"s_max": 4, "length": 500, "boundary": "open", "realisations": 7, "seed": 5, "t_max": 100}
    assert {key: run.parameters[key] for key in wanted} == wanted
    assert (run.deltas, run.version) == ((1, 8), "0.1.0")
    assert run.model(8) == sg.Model(delta=8, s_max=4)
    assert "7 realisations at Δ = 1, 8" in repr(run)


def test_transfers(run):
    transfers = run.transfers
    assert transfers.by_species.dims == ("delta", "realisation", "time", "cut", "species")
    assert transfers.time.values.tolist() == [0, 1, 10, 100]
    last = transfers.sel(delta=8, time=100)
    assert last.by_species.sel(realisation=4, species=1).values.tolist() == [-2, -1, 2, 4, 4]
    assert last.by_species.sel(realisation=4, cut=3).values.tolist() == [4, 0, -3]
    assert last.by_species.sel(cut=1, species=1).values.tolist() == [2, -4, 0, 3, -1, 0, 8]
    assert last.remainder.sel(realisation=6).values.tolist() == [0, -4, 0, 0, -4]
    assert last.cut_position.values == pytest.approx([-40.82, -20.41, 0, 20.41, 40.82], abs=1e-4)
    assert "left of the cut" in transfers.by_species.description


def test_trajectories(run):
    kept = run.trajectories.sel(delta=8, realisation=0)
    assert kept.time.values.tolist() == [0, 50, 100]
    assert kept.species[:5].values.tolist() == [4, 3, 2, 2, 1]
    assert kept.chirality[:5].values.tolist() == [-1, -1, 1, -1, 1]
    assert kept.positions.sel(particle=1).values == pytest.approx([-50.59379082, -46.61566343, -38.63753603])
    assert np.array_equal(kept.positions.isnull().all("time"), kept.species == 0)
    np.testing.assert_allclose(kept.displacements, kept.positions - kept.positions.sel(time=0), atol=1e-12)


def test_estimates(run):
    assert len(run.estimates) == 12
    species = run.estimates["species"]
    assert species.velocity.dims == ("delta", "species", "time")
    row = species.sel(delta=8, species=2, time=10)
    assert (row.particles, row.velocity, row.variance) == (28, -0.2057420547, 18.76719577)
    assert species.velocity_error.sel(delta=1, species=1, time=100) == 0.02943230277
    assert species.variance.sel(delta=1, species=3).isnull().all()


def test_estimates_follow_from_the_transfers_beside_them(run):
    squares = (run.transfers.by_species.isel(time=slice(1, None)) ** 2).mean(["realisation", "cut"])
    difference = squares - run.estimates["screening"].transfer_variance
    assert difference.count() == 2 * 3 * 3
    assert abs(difference).max() < 1e-7


def test_claims(run):
    assert run.claims.claim.values.tolist() == list(range(1, 18))
    first = run.claims.sel(claim=1)
    assert (first.statement, first.verdict) == ("v^eff follows the formula.", "undecided")
    assert run.claims.measured.dtype == float
    assert run.claims.cutoff.sel(claim=14) == 4


def test_whole_aggregate(run):
    aggregate = run.aggregate(8)
    assert aggregate.displacement_sums.dims == ("group", "time", "species", "power")
    counted = aggregate.displacement_sums.sel(time=10, power=0).sum("group")
    assert counted.values.tolist() == [123, 28, 11, 8]
    assert aggregate.realisations.values.tolist() == [3, 4]
    assert aggregate.drift.dims == ("chirality", "species")
