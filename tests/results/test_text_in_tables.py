"""A user's text is never a formula in a CSV file, and comes back as it was."""

import csv
import json

import pandas as pd
import pytest

import solitongas as sg
from solitongas.plugins.axes import checked_axes
from solitongas.results.tables import write_run
from solitongas.storage.layout import Layout

FORMULAS = ["-1+1", "+A1", "@A1", "-f(x)", " +A1", "-", "＝A1", "'-1+1", "''-1+1", "'a", "plain"]


@pytest.fixture
def written(stored_run, tmp_path):
    def write(table, axes, labels):
        summary = {"config": json.loads((stored_run / "run.json").read_bytes())["config"], "aggregates": []}
        write_run(Layout(tmp_path), summary, {"t": table}, {"t": axes}, [], labels)
        with (tmp_path / "tables/t.csv").open(newline="", encoding="utf-8") as file:
            return list(csv.reader(file)), sg.load(tmp_path)

    return write


def test_the_labels_of_an_axis(written):
    labels = checked_axes({"side": [*FORMULAS, "NA", "-1"]})
    rows, run = written(pd.DataFrame({**labels, "mean": -1.5}), ["side"], {"t": labels})
    assert rows[1:] == [
        [text, "-1.5"] for text in [*(f"'{each}" for each in FORMULAS[:-1]), "plain", "NA", "-1"]
    ]
    assert run.estimates["t"].side.values.tolist() == run.tables.table("t").side.tolist() == labels["side"]


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_the_text_and_the_column_names_of_a_subclass(written, dtype):
    texts = [*FORMULAS, "=A1", "\t=A1", "\r=A1", "a\r=A1"]
    table = pd.DataFrame({"time": 1.0, "-kind": pd.Series(texts, dtype=dtype), "=B2": -2})
    rows, run = written(table, ["time", "-kind"], {})
    assert rows[0] == ["time", "'-kind", "'=B2"]
    assert [row[1] for row in rows[1:]] == [each if each[0].isalpha() else f"'{each}" for each in texts]
    assert run.tables.table("t").to_dict("list") == table.to_dict("list")
    assert run.estimates["t"]["=B2"].sel({"time": 1, "-kind": "-1+1"}) == -2


def test_a_table_that_lists_no_marks_is_read_as_it_stands(copied_run):
    (copied_run / "tables/mine.csv").write_text("'-a,b\n'-1+1,-1+1\n")
    assert sg.load(copied_run).tables.table("mine").to_dict("list") == {"'-a": ["'-1+1"], "b": ["-1+1"]}


def test_the_parameters_of_a_run_are_the_callers_own(stored_run):
    run = sg.load(stored_run)
    run.parameters["deltas"].append(3)
    assert run.tables.summary["config"]["deltas"] == [1, 8]
