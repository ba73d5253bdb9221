"""The bulk of a box is the gas itself: it agrees with an open sample, where the whole box does not."""

import numpy as np
import pytest
from stage_runs import simulate, small_config, table

pytestmark = pytest.mark.slow

# The proportions of the paper's box: the fastest particles cross three quarters of it.
GAS = {"deltas": [1, 8], "s_max": 200, "t_max": 1000, "t_min": 100, "time_points": 3, "kept_trajectories": 0}
RUNS = {
    "open": {"boundary": "open", "length": 60_000, "realisations": 400, "seed": 2},
    "bulk": {"length": 2000, "realisations": 4000},
    "all": {"length": 2000, "realisations": 4000, "region": "all"},
}
ERRORS = 4


@pytest.fixture(scope="module")
def last(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bulk")
    configs = {name: small_config(folder / name, **GAS | keys) for name, keys in RUNS.items()}
    simulate(*configs.values())
    return lambda run, name: table(configs[run], name).query("time == 1000")


def deviations(
    last,
    run,
    name,
    column,
):
    own, other = (last(each, name).groupby("delta").head(5) for each in (run, "open"))
    errors = np.hypot(own[f"{column}_error"], other[f"{column}_error"])
    return np.abs((own[column] - other[column]) / errors).to_numpy()


@pytest.mark.parametrize("column", ["variance", "skewness", "kurtosis"])
def test_displacements_agree_in_the_bulk_and_not_in_the_whole_box(last, column):
    assert deviations(last, "bulk", "species", column).max() < ERRORS
    assert deviations(last, "all", "species", column).max() > ERRORS


@pytest.mark.parametrize(
    ("name", "column"),
    [("screening", "transfer_variance"), ("spin_transfer", "variance"), ("spin_transfer", "kurtosis")],
)
def test_transfers_agree_in_the_bulk(last, name, column):
    assert deviations(last, "bulk", name, column).max() < ERRORS


def test_the_spin_transfer_follows_the_anomalous_law_and_not_a_gaussian(last):
    row = last("open", "spin_transfer").query("delta == 8").iloc[0]
    # By t = 1000 the variance has reached 8.42(2), 98% of its limit, and the kurtosis 1.53(1) of 1.71.
    assert row["variance_theory"] == pytest.approx(0.25 * np.sqrt(2 * 1.8438 * 1000 / np.pi), rel=2e-3)
    assert abs(row["variance"] - 8.42) < ERRORS * np.hypot(row["variance_error"], 0.02)
    assert abs(row["kurtosis"] - 1.53) < ERRORS * row["kurtosis_error"] < row["kurtosis"]


def test_quantiles_are_those_of_a_gaussian_of_the_predicted_width(last):
    row = last("open", "displacement_quantiles").query("delta == 8").iloc[0]
    gaussian = {"interquartile_range": 1.349 * np.sqrt(1843.8), "tail_ratio": 3.045, "quartile_skewness": 0}
    for name, value in gaussian.items():
        assert abs(row[name] - value) < ERRORS * row[f"{name}_error"] < 0.1 * max(value, 1), name
