"""Over independent seeds, differences divided by their errors must have a spread near 1."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from stage_runs import HANG, small_config

SEEDS, GROUPS = 60, 20
# One process for many seeds, since starting a job costs more than a run this small.
RUN_SEEDS = """
import sys
from solitongas.config import Config
from solitongas.parallel import World
from solitongas.stages import aggregate, evolve, sample, statistics
from solitongas.stages.job import Job
world, base = World(), Config.model_validate_json(sys.argv[1])
for seed in map(int, sys.argv[2:]):
    config = base.model_copy(update={"seed": seed, "output": f"{base.output}/{seed}"})
    job = Job("calibration", config, config.deltas[0], range(config.realisations))
    for stage in (sample, evolve, aggregate):
        stage.run(job, world)
    statistics.run(job)
"""
ESTIMATES = [
    ("species", "species == 1", "velocity"),
    ("species", "species == 2", "variance"),
    ("species", "species == 2", "skewness"),
    ("species", "species == 1", "kurtosis"),
    ("species", "species == 1", "transfer_variance"),
    ("screening", "species == 2", "off_diagonal"),
    ("total_transfer", "cutoff == 4", "exponent"),
    ("total_transfer", "cutoff == 4", "kurtosis"),
    ("transfer_distributions", "quantity == 'total' and standardised == 0", "density"),
    ("correlation_matrix", "species == 1 and partner == 2", "correlation"),
    ("structure_factor", "x == 0", "correlation"),
]
# Errors from 20 groups make the quotient Student's t, and 30 pairs know its spread to 1/√60 of itself.
EXPECTED = np.sqrt((2 * GROUPS - 2) / (2 * GROUPS - 4))
TOLERANCE = 3.5 / np.sqrt(SEEDS)


@pytest.fixture(scope="module", params=["walls", "open"])
def last_rows(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibration")
    # The open window is short and has many cuts, so these are strongly correlated.
    sizes = {"s_max": 4, "length": 500, "t_max": 40, "time_points": 4, "t_min": 5, "cuts": 64, "deltas": [2]}
    config = small_config(
        folder, boundary=request.param, realisations=160, groups=GROUPS, kept_trajectories=0, **sizes
    )
    words = [sys.executable, "-c", RUN_SEEDS, config.model_dump_json()]
    halves = [subprocess.Popen(words + [str(seed) for seed in range(half, SEEDS, 2)]) for half in (0, 1)]
    assert [process.wait(HANG) for process in halves] == [0, 0]

    def rows(name, where):
        runs = [pd.read_csv(folder / str(seed) / "tables" / f"{name}.csv") for seed in range(SEEDS)]
        found = pd.concat(runs).query(f"time == 40 and {where}")
        assert len(found) == SEEDS
        return found

    rows.cuts = 64 if request.param == "open" else 1
    return rows


def spread(values, errors):
    values, errors = np.reshape(values, (-1, 2)), np.reshape(errors, (-1, 2))
    return np.sqrt(np.mean(np.diff(values)[:, 0] ** 2 / (errors**2).sum(axis=1)))


@pytest.mark.parametrize(("name", "where", "column"), ESTIMATES)
def test_jackknife_errors_are_calibrated(last_rows, name, where, column):
    rows = last_rows(name, where)
    assert spread(rows[column], rows[f"{column}_error"]) / EXPECTED == pytest.approx(1, abs=TOLERANCE)


def test_errors_that_ignore_correlations_are_not(last_rows):
    rows = last_rows("species", "species == 1")
    if last_rows.cuts == 1:
        values, independent = rows["variance"], rows["particles"]
    else:
        values, independent = rows["transfer_variance"], 160 * last_rows.cuts
    assert spread(values, values * np.sqrt(2 / independent)) / EXPECTED > 1 + TOLERANCE
