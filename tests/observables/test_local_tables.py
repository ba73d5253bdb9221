"""`local_profile` and `local_covariance`, against rods that collide one by one and against Euler."""

from functools import partial

import numpy as np
import pytest
from dynamics.oracles import hard_rods
from profile_gases import bump, pair, ramp

import solitongas as sg

MAXWELL = {"deltas": [1], "rapidities": "maxwell"}
TABLES = "local_profile", "local_covariance"


def scores(table, name, expected=None):
    return (
        (table[name] - (table[f"{name}_theory"] if expected is None else expected)) / table[f"{name}_error"]
    ).values


def test_the_tables_are_those_of_rods_that_collide_one_by_one():
    starts, edges = {}, np.array([-30, -11, 0, 4, 30])

    def note(snapshot):
        starts[snapshot.realisation.index] = snapshot.initial.positions.copy(), snapshot.rapidity.copy()
        return 0

    keys = {"length": 60, "region": "all", "times": [25], "realisations": 12, "groups": 12, "width": 10}
    data = sg.ensemble(note, *TABLES, initial_state=bump, profile_edges=edges, **MAXWELL, **keys)
    sums = []
    for x, rapidity in starts.values():
        now, later = (hard_rods(x, rapidity, 1, 30, time)[0] for time in (25, 25 + 1e-6))
        velocity = (later - now) / 1e-6
        sums.append([np.histogram(now, edges, weights=w)[0] for w in (None, velocity, velocity**2 / 2)])
    sums, table = np.array(sums) / np.diff(edges), data["local_profile"].sel(delta=1, time=25, species=1)
    for name, values in zip(("density", "current", "energy"), sums.swapaxes(0, 1), strict=True):
        assert table[name].values == pytest.approx(values.mean(axis=0), abs=1e-6)
        assert table[f"{name}_error"].values == pytest.approx(values.std(axis=0, ddof=1) / 12**0.5, abs=1e-6)
    covariance = data["local_covariance"].sel(delta=1, time=25).covariance
    assert covariance.values == pytest.approx(np.cov(sums[:, 0].T))
    assert table.density_theory.isnull().all() and not table.in_bulk.any()


@pytest.mark.parametrize(("profile", "width", "boundary"), [(bump, 200, "walls"), (pair, 400, "open")])
def test_the_gas_follows_euler(profile, width, boundary):
    keys = {"times": [width], "profile_edges": width * np.arange(-2, 3), "realisations": 1000}
    table = sg.ensemble(TABLES[0], initial_state=profile, boundary=boundary, **MAXWELL, **keys)[TABLES[0]]
    for name in ("density", "current", "energy"):
        assert np.abs(scores(table, name)).max() < 4
        assert np.abs(scores(table, name, table[f"{name}_theory"].sel(time=0))).max() > 10


def test_independent_spins_follow_euler():
    keys = {"deltas": [2], "times": [150], "length": 2000, "realisations": 1000}
    data = sg.ensemble("spin_profile", "profile", initial_state=ramp, **keys)
    table = data["spin_profile"]
    assert np.abs(scores(table, "magnetisation")).max() < 4.5
    assert np.abs(scores(table, "magnetisation", table.magnetisation_theory.sel(time=0))).max() > 6
    assert np.abs(scores(data["profile"], "charge")).max() < 4.5


def test_spins_that_reach_half_filling_have_no_theory():
    cloud = sg.local_equilibrium(lambda x: {"up": 0.5 - 0.2 * np.exp(-(x**2) / 100)})
    data = sg.ensemble("spin_profile", TABLES[0], initial_state=cloud, deltas=1, times=5, realisations=4)
    assert data["spin_profile"].magnetisation.notnull().all()
    assert data["spin_profile"].magnetisation_theory.isnull().all()
    assert data[TABLES[0]].density_theory.isnull().all()


@pytest.mark.slow
def test_a_bump_builds_up_the_correlations_of_linear_response():
    keys = {"times": [100, 200, 400], "profile_edges": [-250, -50, 50, 250], "realisations": 30_000}
    data = sg.ensemble(TABLES[1], initial_state=bump, length=5000, **MAXWELL, **keys)
    table = data[TABLES[1]].sel(delta=1, x=-150, y=150)
    assert np.abs(scores(table, "covariance", np.array([0, -0.0083, -0.0095, -0.0059]) / 200)).max() < 4
    assert scores(table, "covariance", 0)[1:].max() < -4


def test_a_domain_wall_has_the_charge_of_its_rays():
    keys = {"filling": 0.3, "filling_right": 0.1, "s_max": 5, "deltas": 1, "times": 50, "realisations": 5}
    run = partial(sg.ensemble, "profile", *TABLES, initial_state="domain_wall", length=1000, **keys)
    rays = run()["profile"].sel(delta=1, time=50)
    edges = 50 * (np.arange(81) - 40) * (rays.ray[1] - rays.ray[0]).item()
    density = run(profile_edges=edges)[TABLES[0]].density.sel(delta=1, time=50)
    assert density.dot(density.species).values == pytest.approx(rays.charge.values)


def test_bins_outside_the_bulk_are_empty():
    keys = {"length": 1000, "times": 50, "profile_edges": [-500, -100, 100, 500], "realisations": 4}
    data = sg.ensemble(*TABLES, initial_state=bump, **MAXWELL, **keys)
    profile, covariance = (data[name].sel(delta=1, time=50).squeeze() for name in TABLES)
    for column in (profile.in_bulk, profile.energy.notnull(), profile.density_theory.notnull()):
        assert column.values.tolist() == [0, 1, 0]
    assert covariance.covariance.notnull().sum() == covariance.in_bulk.sum() == 1


def test_too_large_a_covariance_is_refused_and_its_profile_is_not():
    keys = {"initial_state": bump, "profile_edges": np.arange(1001), "times": [1, 2], "realisations": 2}
    assert sg.ensemble(TABLES[0], **MAXWELL, **keys)[TABLES[0]].sizes["x"] == 1000
    with pytest.raises(sg.InputError, match=r"1000 bins at 3 times give local_covariance 3e\+06 rows"):
        sg.ensemble(TABLES[1], **MAXWELL, **keys)
