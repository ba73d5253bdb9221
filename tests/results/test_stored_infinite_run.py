"""A run of the infinite gas by release 9717caa opens, is not simulated again, and can be extended.

Its plug-in keeps the value of every realisation. Its batches were deleted, and the last one was not full.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from launch.runs import run, without_key

import solitongas as sg

STORED = Path(__file__).with_name("stored_infinite_run")
TABLES = ["crossed", "reference_curves", "spin_covariance", "spin_distributions", "spin_transfer"]
COMMAND = ["config.yaml", "statistics", "--cores", "1"]
LAST_VALUES = [
    2.0,
    -1.8062367237944272,
    -1.9401918901712634,
    -3.903979238762986,
    1.2579761990637053,
    -1.9962362151418347,
    0.0,
    -0.19175332193844952,
    -0.6539792387338821,
    1.793353265733458,
]


def restore(folder):
    """The run as the release left it, with the absolute path of its plug-in."""
    shutil.copytree(STORED, folder)
    plugin, summary = (folder / "crossed.txt").rename(folder / "crossed.py"), folder / "results/run.json"
    summary.write_text(summary.read_text().replace('"crossed.py"', json.dumps(str(plugin))))
    return folder / "results"


def simulated(output):
    return sorted(without_key(path.stem) for path in output.glob("logs/evolve*"))


@pytest.fixture(scope="module")
def stored():
    """Opened where its plug-in is not to be found, as on another machine."""
    return sg.load(STORED / "results")


def test_every_table_opens(stored):
    assert sorted({name: table.load() for name, table in stored.estimates.items()}) == TABLES
    spins, crossed = (stored.estimates[name].sel(delta=1, time=100) for name in ("spin_transfer", "crossed"))
    assert (spins.variance, spins.variance_error) == (5.86496669, 0.7304106736)
    assert (crossed["mean"], crossed.kurtosis) == (-0.5441047164, -0.9184583946)
    assert stored.claims.sizes["claim"] == 0


def test_the_kept_values(stored):
    assert stored.values["crossed"].sel(delta=1, time=100).values.tolist() == LAST_VALUES


def test_the_whole_aggregate(stored):
    aggregate = stored.aggregate(1).load()
    assert len(aggregate.data_vars) == 8 and aggregate.realisations.values.tolist() == [4, 2, 4]
    assert aggregate.crossed_sum.sel(time=100).sum() == pytest.approx(sum(LAST_VALUES), rel=1e-14)


@pytest.mark.slow
def test_it_is_not_simulated_again_and_gives_the_same_tables(tmp_path):
    output = restore(tmp_path / "run")
    run(*COMMAND, cwd=output.parent)
    assert simulated(output) == [] and sg.load(output).version == sg.__version__
    for name in TABLES:
        then, now = (pd.read_csv(each / f"tables/{name}.csv") for each in (STORED / "results", output))
        for column in then:
            # Tables hold ten digits, and another processor may round the last one the other way.
            # The errors of a function's higher moments are small differences, and lose more.
            loses_digits = name == "crossed" and column in ("skewness_error", "kurtosis_error")
            tolerance = 1e-6 if loses_digits else 1e-9
            np.testing.assert_allclose(
                now[column], then[column], tolerance, 1e-14, err_msg=f"{name} {column}"
            )


@pytest.mark.slow
def test_it_is_extended_to_what_a_fresh_run_gives(tmp_path):
    extended, fresh = restore(tmp_path / "extended"), restore(tmp_path / "fresh")
    shutil.rmtree(fresh)
    for output in (extended, fresh):
        run(*COMMAND, "--config", "realisations=12", cwd=output.parent)
    assert simulated(extended) == ["evolve_delta1_8-12"] and len(simulated(fresh)) == 3
    ours, theirs = sg.load(extended), sg.load(fresh)
    assert ours.values["crossed"].sel(delta=1, time=100).values[:8].tolist() == LAST_VALUES[:8]
    assert ours.values["crossed"].sizes["realisation"] == 12
    xr.testing.assert_allclose(ours.aggregate(1), theirs.aggregate(1), rtol=1e-12, atol=1e-12)
    for name in TABLES:
        xr.testing.assert_allclose(ours.estimates[name], theirs.estimates[name], rtol=1e-9, atol=1e-14)
