"""A loaded run never shows a number of a later one."""

import json
import pickle

import h5py
import pandas as pd
import pytest

import solitongas as sg
from solitongas.errors import RunChangedError

CHANGED = "has changed since it was loaded, and must be loaded again"
READS = [
    lambda run: run.estimates["species"],
    lambda run: run.tables.table("species"),
    lambda run: run.claims,
    lambda run: run.tables.claims(),
    lambda run: run.transfers,
    lambda run: run.trajectories,
    lambda run: run.aggregate(1),
]


@pytest.mark.parametrize("was_read", [False, True])
@pytest.mark.parametrize("is_finished", [False, True])
def test_every_read_notices_a_rerun(copied_run, rewrite, was_read, is_finished):
    run = sg.load(copied_run)
    held = sg.load(copied_run).transfers.by_species
    if was_read:
        assert held.values.any() and all(len(read(run)) for read in READS)
    pickled = pickle.dumps(run)
    (copied_run / "run.json").unlink()
    if is_finished:
        rewrite({"species": pd.DataFrame({"delta": [1]})}, seed=6)
    for read in [*READS, lambda _: held.values, lambda _: pickle.loads(pickled).claims]:
        with pytest.raises(RunChangedError, match=CHANGED):
            read(run)


@pytest.mark.parametrize("change", [None, {"seed": 6}, {"a_new_key": 1}])
def test_a_rerun_that_has_only_reached_the_aggregates(copied_run, change):
    transfers, path = sg.load(copied_run).transfers, copied_run / "aggregates/delta8.h5"
    if change:
        with h5py.File(path, "r+") as file:
            file.attrs["parameters"] = json.dumps(json.loads(file.attrs["parameters"]) | change)
    else:
        path.unlink()
    with pytest.raises(RunChangedError, match=CHANGED):
        transfers.load()


def test_a_rerun_with_the_same_outcome_is_no_change(rewrite):
    tables = {"front": pd.DataFrame({"mean": [5]})}
    run = sg.load(rewrite(tables))
    rewrite(tables)
    assert run.estimates["front"]["mean"].item() == 5
