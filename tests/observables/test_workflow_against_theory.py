"""Late times, through all stages: an open sample follows theory, and a box with no bulk left does not."""

import numpy as np
import pytest
from stage_runs import run_to_statistics, small_config, table

import solitongas as sg

LATE = {"s_max": 2000, "t_max": 32_000, "t_min": 16_000, "time_points": 3, "kept_trajectories": 0}
ERRORS = 4
VELOCITIES = [1.499999, 0.666666, 0.416665, 0.233332, 0.109088, 0.052375]
VARIANCE_RATES = [0.29568, 2.34023, 3.51681]
COVARIANCES = {(1, 1): 0.19956, (2, 2): 0.09858, (1, 2): -0.06095}


def deviations(config):
    """Each measured value less theory's, in units of its error."""
    run_to_statistics(config)
    time = config.t_max
    species = table(config, "species").query("time == @time").set_index("species")
    matrix = table(config, "correlation_matrix").set_index(["species", "partner"]).loc[list(COVARIANCES)]
    moving, spreading = species.loc[[1, 2, 3, 5, 10, 20]], species.loc[[1, 2, 3]]
    covariances = np.array(list(COVARIANCES.values())) * time ** (1 / 3)
    return {
        "velocity": (moving["velocity"] - VELOCITIES) / moving["velocity_error"],
        "variance": (spreading["diffusion"] - VARIANCE_RATES) / spreading["diffusion_error"],
        "transfer": (matrix["scaled_covariance"] - covariances) / matrix["scaled_covariance_error"],
    }


def test_an_open_sample_agrees_with_theory(tmp_path):
    config = small_config(
        tmp_path / "run", **LATE, boundary="open", length=600_000, realisations=120, batch_size=120
    )
    for quantity, found in deviations(config).items():
        assert np.all(np.abs(found) < ERRORS), (quantity, found)


@pytest.mark.slow
def test_a_box_with_no_bulk_left_does_not(tmp_path):
    config = small_config(tmp_path / "run", **LATE, length=16_000, region="all", realisations=2000)
    for quantity, found in deviations(config).items():
        assert np.abs(found).max() > ERRORS, (quantity, found)


@pytest.mark.parametrize("filling", [0.3])
def test_transport_is_ballistic_below_half_filling(tmp_path, filling):
    sizes = {"s_max": 40, "boundary": "open", "length": 400_000, "realisations": 80, "filling": filling}
    config = small_config(
        tmp_path / "run", **LATE | sizes | {"t_max": 20_000, "t_min": 10_000}, batch_size=80
    )
    run_to_statistics(config)
    row = table(config, "total_transfer").query("cutoff == 40").iloc[-1]
    predicted, screened = (
        20_000 * sg.theory.transfer_covariance(sg.Model(1, 40, f)).sum() for f in (filling, 0.5)
    )
    assert row["ballistic_variance_theory"] == pytest.approx(predicted)
    assert abs(row["variance"] - predicted) < ERRORS * row["variance_error"] < abs(row["variance"] - screened)
