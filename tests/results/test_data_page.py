"""docs/data.md: its examples run, and its axes and those of docs/formats.md are what `sg.load` returns."""

import re
from pathlib import Path

import pytest

import solitongas as sg

DOCS = Path(__file__).parents[2] / "docs"
PAGE, FORMATS = ((DOCS / name).read_text(encoding="utf-8") for name in ("data.md", "formats.md"))
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
# The numbers are those in the stored run's tables species, species_theory and total_transfer.
PRINTED = [
    "v = 1.432 ± 0.029, theory 1.429\n",
    "",
    "<dm^2> = 5.114 at t = 100\n",
    "['realisation', 'time', 'cut', 'resolved_species']\n<dm^2> = 5.114 at t = 100\n",
]


@pytest.mark.parametrize(
    ("code", "printed"),
    list(zip(EXAMPLES, PRINTED, strict=True)),
    ids=["estimate", "paper", "transfers", "h5py"],
)
def test_examples(copied_run, monkeypatch, capsys, code, printed):
    monkeypatch.chdir(copied_run.parent)
    exec(code, {})
    assert capsys.readouterr().out == printed


def row(name, axes):
    return f"| `{name}` | {', '.join(f'`{axis}`' for axis in axes)} |"


def test_the_axes_on_the_page_are_the_real_ones(stored_run):
    run = sg.load(stored_run)
    arrays = {**run.transfers, "cut_position": run.transfers.cut_position, **run.trajectories}
    for name, array in arrays.items():
        assert row(name, array.dims) in PAGE


@pytest.mark.parametrize("folder", ["stored_run_v1", "stored_run_v2"])
def test_the_axes_of_the_tables_are_the_real_ones(stored_run, folder):
    for name, table in sg.load(stored_run.with_name(folder)).estimates.items():
        axes = next(iter(table.values())).dims
        if name != "reference_curves":
            assert axes[0] == "delta"
            axes = axes[1:]
        assert row(name, axes) in FORMATS
