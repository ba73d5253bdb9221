"""One real run, which the tests of the workflow share."""

import shutil

import pytest
from launch.runs import CHECKOUT, call, write_config


@pytest.fixture(scope="session")
def whole_run(tmp_path_factory):
    """The output and the printed text of `snakemake --cores 2` in the checkout, in an awkward folder."""
    folder = tmp_path_factory.mktemp("whole") / 'l\'été "à" $HOME {batch} `id` [1]; *'
    config = write_config(folder / "ma config.yaml", output=str(folder / "résultats"))
    said = call("snakemake", "--cores", "2", "--configfile", config, cwd=CHECKOUT)
    return folder / "résultats", said


@pytest.fixture
def finished(whole_run, tmp_path):
    """A copy of that output in ./results, with its config in ./config.yaml."""
    write_config(tmp_path / "config.yaml")
    return shutil.copytree(whole_run[0], tmp_path / "results")
