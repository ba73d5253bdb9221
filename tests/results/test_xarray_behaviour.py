"""What works on a dataset in memory works on results, and gives the same."""

import copy
import pickle

import pytest
import xarray as xr

import solitongas as sg
from solitongas.errors import InputError


def assigned(data):
    changed = data.copy()
    next(iter(changed.values()))[{"time": 0}] = 7
    return changed


OPERATIONS = {
    "copy": lambda data: data.copy(),
    "deep copy": lambda data: copy.deepcopy(data),
    "copy of an array": lambda data: next(iter(data.values())).copy(),
    "copy of a transpose": lambda data: data.transpose().copy(deep=True),
    "sortby": lambda data: data.sortby("time", ascending=False).sortby("time"),
    "pickle": lambda data: pickle.loads(pickle.dumps(data.isel(time=[1, 0]))),
    "mask": lambda data: data.isel(time=data.time > 5),
    "nothing": lambda data: data.isel(time=[]),
    "reversed": lambda data: data.isel(time=slice(None, None, -1)).isel(time=slice(1, None)),
    "points": lambda data: data.isel(time=xr.DataArray([[0, 2], [1, 1]], dims=["p", "q"])),
    "one value": lambda data: data.isel(dict.fromkeys(data.dims, -1)).copy(deep=True),
    "concat": lambda data: xr.concat([data, data], "twice"),
    "where": lambda data: data.where(data.time > 5, drop=True),
    "groupby": lambda data: data.groupby(data.time > 5).mean(),
    "reindex": lambda data: data.reindex(time=[100, 3]),
    "assignment": assigned,
}
PARTS = {
    "transfers": lambda run: run.transfers,
    "trajectories": lambda run: run.trajectories,
    "aggregate": lambda run: run.aggregate(8)[["transfers", "displacement_sums", "drift"]],
    "table": lambda run: run.estimates["screening"],
}


@pytest.mark.parametrize("part", PARTS.values(), ids=PARTS)
def test_operations(stored_run, subtests, part):
    run, in_memory = sg.load(stored_run), part(sg.load(stored_run)).load()
    for name, operation in OPERATIONS.items():
        with subtests.test(name):
            xr.testing.assert_identical(operation(part(run).copy()), operation(in_memory.copy(deep=True)))


@pytest.mark.parametrize(
    "part",
    [
        *PARTS.values(),
        lambda run: run.estimates["transfer_distributions"],
        lambda run: run.claims[["statement", "verdict", "measured", "differs"]],
    ],
)
def test_netcdf(stored_run, tmp_path, part):
    data = part(sg.load(stored_run))
    data.to_netcdf(tmp_path / "saved.nc", engine="scipy")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "saved.nc"), data)


def test_looking_and_copying_read_nothing(copied_run):
    transfers = sg.load(copied_run).transfers
    (copied_run / "aggregates/delta1.h5").unlink()
    copied = transfers.copy(deep=True).sortby("time").isel(cut=[2, 0])
    assert "by_species" in repr(copied) and "by_species" in copied._repr_html_()


def test_labels_of_one_result_serve_in_the_others(stored_run):
    run = sg.load(stored_run)
    table = run.estimates["screening"]
    for delta in (table.delta[-1], run.transfers.delta.values[-1], run.aggregate(8).delta, "8"):
        assert run.model(delta).delta == run.aggregate(delta).delta == 8
        assert set(run.tables.table("species", delta)["delta"]) == {8}
    assert run.transfers.sel(table.coords).by_species.shape == (2, 7, 3, 5, 3)
    claim = run.claims.sel(claim=14)
    assert run.estimates["total_transfer"].sel(delta=claim.delta, cutoff=claim.cutoff).cutoff == 4
    with pytest.raises(InputError, match="one of this run's"):
        run.model(table.delta)
