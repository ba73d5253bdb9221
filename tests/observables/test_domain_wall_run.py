"""A domain wall through the stages, against known values and against the box-ball automaton."""

import numpy as np
from dynamics.test_box_ball_automaton import step
from stage_runs import run_to_statistics, small_config, table

WALL = {"initial_state": "domain_wall", "filling": 0.4, "filling_right": 0.1, "boundary": "open", "cuts": 1}
TIMES = {"time_points": 3, "kept_trajectories": 0}
ERRORS = 4


def last_rows(config):
    run_to_statistics(config)
    return (table(config, name).query(f"time == {config.t_max}") for name in ("profile", "junction_transfer"))


def test_plateaus_and_current(tmp_path):
    sizes = {"length": 36_000, "t_max": 5000, "t_min": 1000, "realisations": 1200}
    profile, transfer = last_rows(small_config(tmp_path / "run", **WALL | TIMES | sizes))
    assert profile["in_bulk"].all()
    # Clear of the steps at −1.4601, −0.7134, 0.1791 and 1.1098, which diffusion rounds.
    for rays, value in {(-2, -1.53): 0.39482, (-1.4, -0.78): 0.38009, (0.25, 1.05): 0.15564}.items():
        rows = profile[profile["ray"].between(*rays)]
        np.testing.assert_allclose(rows["charge_theory"], value, atol=1e-5)
        assert (np.abs(rows["charge"] - value) < ERRORS * rows["charge_error"]).all()
    # The plateau ahead of the last step is not that of the undisturbed right half.
    assert (np.abs(rows["charge"] - 0.1) > ERRORS * rows["charge_error"]).all()
    row = transfer.iloc[0]
    assert abs(row["mean_theory"] / 5000 - 0.070182) < 1e-6
    for name in ("mean", "variance", "skewness"):
        assert abs(row[name] - row[f"{name}_theory"]) < ERRORS * row[f"{name}_error"], name


def automaton(left, right, edges, steps, rows=100):
    """The balls per box between the edges, and those that crossed 0, with their errors."""
    random, x, found = np.random.default_rng(1), np.arange(-6000, 6000) + 0.5, []
    for _ in range(rows):
        start = boxes = random.random(len(x)) < np.where(x < 0, left, right)
        for _ in range(steps):
            boxes = step(boxes)
        # Balls leave at the right end, which nothing to its left notices.
        crossed = start[x < 0].sum() - boxes[x < 0].sum()
        balls, room = (np.histogram(x, edges, weights=weights)[0] for weights in (1.0 * boxes, None))
        found.append([*balls / room, crossed])
    return np.mean(found, axis=0), np.std(found, axis=0, ddof=1) / np.sqrt(rows)


def test_box_ball_speeds_give_the_automaton(tmp_path):
    gas = {"filling": 0.2, "filling_right": 0.05, "s_max": 10, "velocities": range(1, 11), "right_movers": 1}
    sizes = {"length": 12_000, "t_max": 100, "realisations": 400}
    profile, transfer = last_rows(small_config(tmp_path / "run", **WALL | TIMES | gas | sizes))
    half = np.diff(profile["ray"]).mean() / 2
    edges = 100 * np.append(profile["ray"] - half, profile["ray"].iloc[-1] + half)
    values, errors = (np.append(profile[f"charge{end}"], transfer[f"mean{end}"]) for end in ("", "_error"))

    def deviations(left):
        expected, own_errors = automaton(left, 0.05, edges, 100)
        return np.abs(values - expected) / np.hypot(errors, own_errors)

    assert deviations(0.2).max() < ERRORS < deviations(0.23)[-1]
