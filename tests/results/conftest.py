import json
import shutil
from pathlib import Path

import pytest

from solitongas.results.tables import write_run
from solitongas.storage.layout import Layout


@pytest.fixture(scope="session")
def stored_run():
    """A run in format version 1, made from stored_run_v1.yaml. Tests must not write to it."""
    return Path(__file__).parent / "stored_run_v1"


@pytest.fixture
def copied_run(stored_run, tmp_path):
    return shutil.copytree(stored_run, tmp_path / "results")


@pytest.fixture
def rewrite(stored_run, copied_run):
    """Writes other tables, claims or config values over the copied run, as the statistics stage would."""
    stored = json.loads((stored_run / "run.json").read_bytes())

    def write(tables=None, axes=None, claims=(), **changes):
        summary = {"config": stored["config"] | changes, "aggregates": stored["aggregates"]}
        shutil.rmtree(copied_run / "tables", ignore_errors=True)
        write_run(Layout(copied_run), summary, tables or {}, axes or {}, claims)
        return copied_run

    return write
