"""The scatter of an estimate over independent seeds must be what its error bar says, to well within 30%."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from stage_runs import simulate, small_config

pytestmark = pytest.mark.slow

SEEDS, GROUPS = 60, 20
#: A table, the rows that are pooled, the columns that tell them apart, and the estimate.
ESTIMATES = [
    ("species", "species <= 3", ["species"], "velocity"),
    ("species", "species <= 3", ["species"], "variance"),
    ("species", "species <= 2", ["species"], "skewness"),
    ("species", "species == 1", [], "kurtosis"),
    ("species", "species <= 3", ["species"], "transfer_variance"),
    ("screening", "species <= 3", ["species"], "off_diagonal"),
    ("total_transfer", "time == 40", ["cutoff"], "exponent"),
    ("total_transfer", "cutoff == 2", [], "mean_absolute"),
    ("transfer_distributions", "quantity == 'species' and species == 2 and standardised == 0", [], "density"),
    ("correlation_matrix", "species < partner", ["species", "partner"], "correlation"),
    ("structure_factor", "0 <= x <= 10", ["x"], "correlation"),
    ("spin_transfer", "time > 0", [], "variance"),
    ("spin_transfer", "time > 0", [], "kurtosis"),
    ("spin_correlation", "0 <= x <= 10", ["x"], "correlation"),
]
ERRORS = 3


@pytest.fixture(scope="module")
def rows_of(tmp_path_factory):
    """Each boundary has its own seeds. The bulk is short, so its many cuts are strongly correlated."""
    folder = tmp_path_factory.mktemp("calibration")
    sizes = {"s_max": 4, "length": 500, "t_max": 40, "time_points": 5, "t_min": 3, "cuts": 64, "deltas": [2]}
    sizes |= {"realisations": 100, "groups": GROUPS, "kept_trajectories": 0, "species_cutoff": 2}
    boundaries = SEEDS * ["walls"] + SEEDS * ["open"]
    simulate(
        *(small_config(folder / str(k), boundary=each, seed=k, **sizes) for k, each in enumerate(boundaries))
    )

    @cache
    def rows(name):
        return pd.concat(
            pd.read_csv(folder / str(seed) / "tables" / f"{name}.csv").assign(seed=seed, half=seed // SEEDS)
            for seed in range(2 * SEEDS)
        )

    return rows


def scatter_over_error(rows, labels, column, errors):
    """The logarithm of that quotient, and its own error, from the independent seeds."""
    rows = rows.assign(squared_error=errors**2)
    alike = rows.groupby(["half", "time", *labels])
    scale = alike["squared_error"].transform("mean")
    squares = (rows[column] - alike[column].transform("mean")) ** 2 * SEEDS / (SEEDS - 1) / scale
    by_seed = rows.assign(square=squares, claimed=rows["squared_error"] / scale).groupby("seed")
    seen, claimed = by_seed["square"].mean(), by_seed["claimed"].mean()
    assert len(seen) == 2 * SEEDS
    return np.log(seen.mean()) / 2, (seen / seen.mean() - claimed).sem() / 2


@pytest.mark.parametrize(("name", "where", "labels", "column"), ESTIMATES)
def test_errors_are_calibrated_and_would_not_be_if_off_by_30_percent(rows_of, name, where, labels, column):
    rows = rows_of(name).query(where)
    for factor in (1, 1.3, 0.7):
        found, error = scatter_over_error(rows, labels, column, factor * rows[f"{column}_error"])
        assert (abs(found) < ERRORS * error) == (factor == 1), (factor, found, error)


def test_errors_that_take_the_cuts_for_independent_are_not(rows_of):
    rows = rows_of("species").query("species == 1 and time == 40")
    naive = rows["transfer_variance"] * np.sqrt(2 / (100 * 64))
    found, error = scatter_over_error(rows, [], "transfer_variance", naive)
    assert found > ERRORS * error
