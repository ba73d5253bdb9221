"""This version opens a run of format version 2, whose batches were deleted."""

from pathlib import Path

import pytest

import solitongas as sg


@pytest.fixture(scope="module")
def run():
    return sg.load(Path(__file__).parent / "stored_run_v2")


def test_transfers(run):
    last = run.transfers.by_species.sel(delta=8, time=20, cut=0, species=1)
    assert last.values.tolist() == [-2, 1, 0, -1, -1, 4, -1]


def test_whole_aggregate(run):
    assert run.aggregate(8).load().realisations.values.tolist() == [3, 4]


def test_every_table_opens(run):
    assert len({name: table.load() for name, table in run.estimates.items()}) == 19
    spins = run.estimates["spin_transfer"].sel(delta=8)
    assert spins.variance.sel(time=[1, 20]).values.tolist() == [0.09413921755, 2.012954131]
    assert spins.variance_error.sel(time=20) == 0.5078778286


def test_claims(run):
    assert run.claims.claim.values.tolist() == list(range(1, 19))
