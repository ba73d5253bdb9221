"""`sg.load` reads what is selected, reads it right, and refuses what it cannot trust."""

import json
import pickle
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import solitongas as sg
from solitongas.errors import InputError, StorageError
from solitongas.results import xarray_backend
from solitongas.storage.formats import FORMAT_VERSION

TABLES = sorted(path.stem for path in Path(__file__).parent.glob("stored_run_v1/tables/*.csv"))
SHAPE = {"delta": 2, "realisation": 7, "time": 4, "cut": 5, "species": 3}


def plain_transfers(folder):
    arrays = []
    for name in ("delta1.h5", "delta8.h5"):
        with h5py.File(folder / "aggregates" / name, locking=False) as file:
            arrays.append(file["transfers"][()])
    return xr.DataArray(np.array(arrays), dims=list(SHAPE))


def edit_summary(folder, change):
    summary = json.loads((folder / "run.json").read_text())
    change(summary)
    (folder / "run.json").write_text(json.dumps(summary))


def indexers(size):
    index = st.integers(-size, size - 1)
    slices = st.slices(size).filter(lambda part: (part.step or 1) > 0 or len(range(size)[part]))
    return index | slices | st.lists(index, min_size=1, max_size=5)


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(
    st.fixed_dictionaries({}, optional={axis: indexers(size) for axis, size in SHAPE.items()}),
    st.sampled_from([1, 500, 10**6]),
)
def test_any_selection_equals_that_of_the_whole_array(stored_run, selection, bytes_at_once):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(xarray_backend, "_BYTES_AT_ONCE", bytes_at_once)
        found = sg.load(stored_run).transfers.by_species.isel(selection).values
    expected = plain_transfers(stored_run).isel(selection).values.astype(np.int64)
    np.testing.assert_array_equal(found, expected, strict=True)


def test_pointwise_and_empty_selections(stored_run):
    stored, plain = sg.load(stored_run).transfers.by_species, plain_transfers(stored_run)
    points = {"realisation": xr.DataArray([6, 0, 4], dims="p"), "cut": xr.DataArray([1, 1, 3], dims="p")}
    assert np.array_equal(stored.isel(points), plain.isel(points))
    assert stored.isel(realisation=slice(0)).values.shape == (2, 0, 4, 5, 3)


def test_an_altered_value_is_refused_and_only_selected_rows_are_read(copied_run):
    with h5py.File(copied_run / "aggregates/delta8.h5", "r+") as file:
        file["transfers"][3, 2, 1, 0] += 1
    transfers = sg.load(copied_run).transfers.by_species
    others = {"realisation": [0, 2, 4, 6]}
    assert np.array_equal(transfers.isel(others), plain_transfers(copied_run).isel(others))
    assert np.array_equal(transfers.sel(delta=1), plain_transfers(copied_run)[0])
    with pytest.raises(StorageError, match=r"delta8\.h5 is damaged.*checksum"):
        transfers.sel(delta=8, realisation=3).load()


def test_lazy_arrays_survive_a_pickle_and_a_change_of_folder(copied_run, monkeypatch):
    monkeypatch.chdir(copied_run.parent)
    pickled = pickle.dumps(sg.load("results").transfers)
    monkeypatch.chdir(copied_run / "tables")
    assert np.array_equal(pickle.loads(pickled).by_species, plain_transfers(copied_run))


@pytest.mark.parametrize("name", TABLES)
def test_every_cell_of_a_table_is_under_its_labels(stored_run, name):
    dataset = sg.load(stored_run).estimates[name]
    table = pd.read_csv(stored_run / "tables" / f"{name}.csv")
    assert "row" not in dataset.dims
    labels = [axis for axis in dataset.dims if axis != "bin"]
    flat = dataset.to_dataframe().dropna(how="all").reset_index()[table.columns]
    flat, table = (frame.sort_values(labels, kind="stable", ignore_index=True) for frame in (flat, table))
    table = table.dropna(how="all", subset=list(dataset), ignore_index=True)
    pd.testing.assert_frame_equal(flat, table, check_dtype=False, rtol=1e-12)


def test_a_table_of_a_new_observable_and_one_without_rows(copied_run):
    (copied_run / "tables/gaps.csv").write_text("delta,gap\n1,0.5\n1,0.25\n")
    path = copied_run / "tables/trajectories.csv"
    path.write_text(path.read_text().partition("\n")[0] + "\n")
    estimates = sg.load(copied_run).estimates
    assert estimates["gaps"].gap.sel(row=1) == 0.25
    assert estimates["trajectories"].position.shape == (0, 0, 0)


def test_a_newer_format_is_refused_by_name(copied_run):
    newer = FORMAT_VERSION + 1
    with h5py.File(copied_run / "aggregates/delta8.h5", "r+") as file:
        file.attrs["format_version"] = newer
    with pytest.raises(StorageError, match=rf"delta8\.h5 has format version {newer}.*upgrade"):
        sg.load(copied_run)
    edit_summary(copied_run, lambda summary: summary.update(format_version=newer, config="another layout"))
    with pytest.raises(StorageError, match=rf"run\.json has format version {newer}.*upgrade"):
        sg.load(copied_run)


@pytest.mark.parametrize(("key", "value"), [("seed", 6), ("realisations", 8), ("length", 600)])
def test_aggregates_of_another_run_are_refused(copied_run, key, value):
    edit_summary(copied_run, lambda summary: summary["config"].update({key: value}))
    with pytest.raises(StorageError, match=rf"delta1\.h5 was made with {key} = .*not {value}"):
        sg.load(copied_run)


def test_an_aggregate_replaced_after_loading_is_refused(copied_run):
    transfers = sg.load(copied_run).transfers
    shutil.copy(copied_run / "aggregates/delta1.h5", copied_run / "aggregates/delta8.h5")
    with pytest.raises(StorageError, match=r"delta8\.h5 was made with delta = 1"):
        transfers.load()


def test_tables_open_without_the_aggregates(copied_run):
    shutil.rmtree(copied_run / "aggregates")
    run = sg.load(copied_run)
    assert run.estimates["species"].sizes == {"delta": 2, "species": 4, "time": 3}
    with pytest.raises(StorageError, match=r"delta1\.h5 is missing"):
        run.transfers.load()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("run.json", "{"),
        ("run.json", "[]"),
        ("run.json", '{"format_version": 1, "config": {"s_max": 0}}'),
        ("claims.json", "[{}]"),
        ("tables/species.csv", ""),
        ("tables/species.csv", "delta;species;time\n1;1;1\n"),
        ("aggregates/delta1.h5", "not HDF5"),
    ],
)
def test_a_damaged_file_is_named(copied_run, name, content):
    (copied_run / name).write_text(content)
    with pytest.raises(StorageError, match=f"{name} (cannot be read|is damaged)"):
        run = sg.load(copied_run)
        run.claims.load()
        run.estimates["species"].load()


def test_asking_for_what_is_not_there(stored_run, tmp_path):
    for path in (tmp_path, stored_run / "run.json"):
        with pytest.raises(StorageError, match="holds no finished run"):
            sg.load(path)
    with pytest.raises(InputError, match=r"\[1.0, 8.0\], got 2"):
        sg.load(stored_run).aggregate(2)
    with pytest.raises(KeyError, match="no table 'specis', only bands"):
        sg.load(stored_run).estimates["specis"]
