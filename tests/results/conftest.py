import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def stored_run():
    """A run in format version 1, made from stored_run_v1.yaml. Tests must not write to it."""
    return Path(__file__).parent / "stored_run_v1"


@pytest.fixture
def copied_run(stored_run, tmp_path):
    return shutil.copytree(stored_run, tmp_path / "results")
