"""docs/data.md: its examples run, and its reference matches what `sg.load` returns."""

import re
from pathlib import Path

import pytest

import solitongas as sg

PAGE = (Path(__file__).parents[2] / "docs" / "data.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
# The numbers are those in the stored run's tables species, species_theory and total_transfer.
PRINTED = [
    "v = 1.432 ± 0.029, theory 1.429\n",
    "<dm^2> = 5.114 at t = 100\n",
    "['realisation', 'time', 'cut', 'resolved_species']\n<dm^2> = 5.114 at t = 100\n",
]


@pytest.mark.parametrize(
    ("code", "printed"), list(zip(EXAMPLES, PRINTED, strict=True)), ids=["estimate", "transfers", "h5py"]
)
def test_examples(copied_run, monkeypatch, capsys, code, printed):
    monkeypatch.chdir(copied_run.parent)
    exec(code, {})
    assert capsys.readouterr().out == printed


def test_the_axes_on_the_page_are_the_real_ones(stored_run):
    run = sg.load(stored_run)
    arrays = {**run.transfers, "cut_position": run.transfers.cut_position, **run.trajectories}
    tables = {name: next(iter(table.values())) for name, table in run.estimates.items()}
    for name, array in [*arrays.items(), *tables.items()]:
        assert f"| `{name}` | {', '.join(f'`{axis}`' for axis in array.dims)} |" in PAGE
