"""Tables, claims and run.json: what is written comes back, and only what belongs to the run."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stage_runs import run_to_statistics, small_config

import solitongas as sg
from solitongas.errors import StorageError
from solitongas.results.tables import TableReader, write_run
from solitongas.storage.layout import Layout

FRONT = pd.DataFrame({"delta": "1", "time": [1, 1, 2, 2], "index": [0, 1, 0, 1], "mean": [5, 6, 7, np.nan]})
CLAIM = {"number": 3, "verdict": "holds", "measured": None, "differs": False}


def test_a_real_run_records_its_axes_and_shares_its_labels(tmp_path):
    config = small_config(tmp_path / "run", deltas=[1 + 1 / 3], t_max=100 / 3, trajectory_points=8)
    run = sg.load(run_to_statistics(config).root)
    assert run.tables.summary["format_version"] == 4
    assert run.tables.summary["tables"]["reference_curves"]["axes"] == ["standardised"]
    species, drawn = run.estimates["species"], run.estimates["trajectories"]
    assert species.velocity.dims == ("delta", "species", "time")
    assert run.transfers.sel(delta=species.delta, time=species.time).time[-1] == 100 / 3
    assert run.trajectories.sel(time=drawn.time).sizes["time"] == 8


def test_a_run_with_a_plugin_and_no_claims(rewrite):
    axes = {"front": ("delta", "time", "index"), "steps": ("delta", "time", "bin")}
    run = sg.load(rewrite({"front": FRONT, "steps": FRONT}, axes, plugins=["/of/someone/else.py"]))
    assert list(run.estimates) == ["front", "steps"]
    np.testing.assert_array_equal(run.estimates["front"]["mean"].sel(delta=1), [[5, 6], [7, np.nan]])
    assert run.estimates["steps"]["mean"].sel(delta=1, time=1, bin=1) == 6
    assert (len(run.claims), dict(run.claims.sizes)) == (0, {"claim": 0})


def test_claims_may_hold_dicts_and_null(rewrite):
    claims = sg.load(rewrite(claims=[CLAIM | {"fit": {"z": 2}}, CLAIM | {"number": 4, "fit": None}])).claims
    assert claims.fit.values.tolist() == [{"z": 2}, None]
    assert claims.measured.dtype == float


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(delta=st.floats(1, 1e6, exclude_min=True), time=st.floats(1e-9, 1e10))
def test_labels_keep_every_digit(stored_run, tmp_path_factory, delta, time):
    folder = tmp_path_factory.getbasetemp() / "digits"
    summary = {"config": json.loads((stored_run / "run.json").read_bytes())["config"], "aggregates": []}
    write_run(Layout(folder), summary, {"t": pd.DataFrame({"delta": [1, delta], "time": time})}, {}, [])
    reader, label = TableReader(folder), repr(delta).removesuffix(".0")
    assert reader.table("t", label).to_numpy().tolist() == [[delta, time]]
    assert reader.table("t", delta_as=str)["delta"].tolist() == ["1", label]


def test_the_rounded_times_of_format_1_are_restored(copied_run):
    summary = json.loads((copied_run / "run.json").read_bytes())
    summary["config"]["t_max"] = summary["aggregates"][0]["parameters"]["times"][-1] = 100 / 3
    (copied_run / "run.json").write_text(json.dumps(summary))
    (copied_run / "tables/screening.csv").write_text("delta,species,time\n1,1,33.33333333\n")
    (copied_run / "tables/trajectories.csv").write_text("delta,particle,time\n1,1,16.66666667\n")
    reader = TableReader(copied_run)
    assert [reader.table(name).time[0] for name in ("screening", "trajectories")] == [100 / 3, 50 / 3]


@pytest.mark.parametrize("name", ["tables/front.csv", "claims.json"])
def test_a_changed_digit_is_refused(rewrite, name):
    path = rewrite({"front": FRONT}, claims=[CLAIM | {"measured": 5}]) / name
    path.write_text(path.read_text().replace("5", "4"))
    run = sg.load(path.parents[name.count("/")])
    with pytest.raises(StorageError, match=f"{name} is damaged or was edited.*checksum"):
        run.claims, run.estimates["front"]


def test_readers_load_no_more_than_they_need(rewrite, tmp_path):
    plugin = tmp_path / "plugin.py"
    plugin.write_text("raise SystemExit(1)")
    script = (
        "import sys, solitongas.results.tables; print(*sys.modules);"
        "run = solitongas.load(sys.argv[1]); run.transfers.load(), run.claims, dict(run.estimates);"
        "print(*sys.modules)"
    )
    words = [sys.executable, "-c", script, rewrite({"front": FRONT}, plugins=[str(plugin)])]
    tables, loaded = (set(line.split()) for line in subprocess.check_output(words, text=True).splitlines())
    assert not tables & {"h5py", "xarray"}
    assert not loaded & {"numba", "matplotlib", "mpi4py", "solitongas.observables"}


@pytest.mark.parametrize("rows", [slice(0), slice(None)])
def test_a_table_is_written_as_by_pandas(tmp_path, rows):
    table = pd.DataFrame(
        {
            "value": [np.nan, -np.inf, -0.0, 1 / 3, 1e-300],
            "single": np.arange(5, dtype=np.float32) / 7,
            "count": [0, -1, 2**62, 3, 4],
            "is_set": [True, False, True, True, False],
            "a, b": ["banana", 'a "b", c', None, "", "two\nlines"],
            "mixed": [1, 1.0, 1 / 3, "nan", np.nan],
        }
    )[rows]
    layout, tables = Layout(tmp_path), {"all": table, "one": table[["value"]]}
    write_run(layout, {}, tables, {}, [])
    for name, each in tables.items():
        assert layout.table(name).read_text() == each.to_csv(index=False, float_format="%.10g")
