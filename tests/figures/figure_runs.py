"""Small real runs, up to the statistics, for the figures to draw."""

BOX_BALL = {"filling": 0.2, "s_max": 6, "velocities": [1, 2, 3, 4, 5, 6], "right_movers": 1, "deltas": [1]}
_SMALL = {"s_max": 40, "length": 1000, "realisations": 40, "t_max": 100, "time_points": 14, "groups": 20}

CASES = {
    "paper": {"length": 4000, "realisations": 400, "t_max": 1000},
    "sweep": {"deltas": [8, 1.05, 1, 2, 1.25], "s_max": 3, "region": "all"},
    "rods": {"deltas": [2], "length": 250, "s_max": 1, "realisations": 1, "kept_trajectories": 0},
    "empty": {"deltas": [1], "length": 0.001, "realisations": 2, "region": "all"},
    "box_ball": BOX_BALL | {"boundary": "open", "length": 10_000},
    "low_filling": {"deltas": [1], "filling": 0.3, "species_cutoff": 2},
    "wall": {
        "deltas": [1],
        "s_max": 12,
        "initial_state": "domain_wall",
        "filling": 0.4,
        "filling_right": 0.1,
    },
}


def settings(folder, case):
    return _SMALL | CASES[case] | {"output": str(folder / case)}
