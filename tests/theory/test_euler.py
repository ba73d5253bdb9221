"""Euler's solution from a profile, against closed forms and the exact steps of a domain wall."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from profile_gases import bump, pair, ramp
from scipy.optimize import brentq
from scipy.special import erf, ndtr

import solitongas as sg
from solitongas.theory.flow import Flow

MAXWELL = sg.Model(rapidities="maxwell")


@pytest.mark.parametrize(
    ("profile", "width", "expected"),
    [
        (bump, 200, [[0.3475, 0.3937, 0.3937, 0.3475]]),
        (pair, 400, [[0.1244, 0.1347, 0.1420, 0.1345], [0.1189, 0.1042, 0.0676, 0.0365]]),
    ],
)
def test_the_mean_densities_of_an_independent_solver(profile, width, expected):
    nodes, weights = np.polynomial.legendre.leggauss(8)
    x = width * (np.arange(-1.5, 2)[:, None] + nodes / 2)
    density = sg.theory.euler(MAXWELL, profile, width, x.ravel()).density.values
    assert density.reshape(-1, 4, 8) @ weights / 2 == pytest.approx(np.array(expected), abs=1e-4)
    means = Flow(MAXWELL, profile, -8000, 8000).means(width, width * np.arange(-2.0, 3))
    assert means[0] == pytest.approx(np.array(expected), abs=1e-4)


@pytest.mark.parametrize("time", [0.5, 300])
def test_two_temperatures_of_rods_have_their_closed_form(time):
    """On the ray X/t = ξ, rods faster than ξ have come from the left, and slower ones from the right."""

    def step(x):
        return {"densities": [np.where(x < 0, 0.6, 0.2)], "temperature": np.where(x < 0, 1, 4)}

    ray, left, right = np.linspace(-6, 6, 41), 0.6 / 0.4, 0.2 / 0.8
    cold, hot = (np.exp(-((ray / c) ** 2) / 2) / np.sqrt(2 * np.pi) for c in (1, 2))
    count = left * ndtr(-ray) + right * ndtr(ray / 2)
    current = left * cold - right * 2 * hot
    energy = (left * (ndtr(-ray) + ray * cold) + right * 4 * (ndtr(ray / 2) - ray / 2 * hot)) / 2
    found = sg.theory.euler(MAXWELL, step, time, time * (ray + ray * count - current)).sel(species=1)
    for name, expected in {"density": count, "current": current, "energy": energy}.items():
        assert found[name].values == pytest.approx(expected / (1 + count), abs=1e-4)


def test_a_bump_of_rods_with_one_speed_splits_in_two():
    def to_the_left(x):
        return 0.2 * x + 50 * np.sqrt(np.pi) * erf(x / 200)

    def origin(auxiliary):
        return brentq(lambda x: x - to_the_left(x) - auxiliary, -1e4, 1e4)

    auxiliary = np.linspace(-400, 400, 17)
    origins = np.array([[origin(each + shift) for each in auxiliary] for shift in (-150, 150)])
    right, left = 0.5 / (1 / bump(origins)["densities"][0] - 1)
    found = sg.theory.euler(sg.Model(), bump, 150, auxiliary + to_the_left(origins).mean(axis=0))
    assert found.density[0].values == pytest.approx((right + left) / (1 + right + left), abs=1e-4)
    assert found.current[0].values == pytest.approx((right - left) / (1 + right + left), abs=1e-4)


@pytest.mark.parametrize(
    "keys", [{"delta": 2}, {"rapidities": [-1, 0.5, 2]}, {"right_movers": 1, "velocities": range(1, 9)}]
)
def test_a_step_agrees_with_the_domain_wall(keys):
    left, right = (sg.Model(s_max=8, filling=filling, **keys) for filling in (0.4, 0.1))
    wall = sg.theory.domain_wall(left, 0.1)

    def step(x):
        return {"densities": np.where(x < 0, left.densities[:, None], right.densities[:, None])}

    rays = np.r_[wall.rays[0] - 1, (wall.rays[1:] + wall.rays[:-1]) / 2, wall.rays[-1] + 1]
    density = sg.theory.euler(left, step, 1000, 1000 * rays).density
    assert density.dot(density.species).values == pytest.approx(wall.charge(rays), abs=1e-5)


def test_independent_spins_start_with_the_densities_of_their_filling():
    density = sg.theory.euler(sg.Model(), ramp, 0, [50, -1000], width=50).density
    for place, up in ((50, 0.2 + 0.1 * np.tanh(1)), (-1000, 0.1)):
        expected = sg.Model(filling=up).densities[: len(density.species)]
        assert density.sel(x=place).values == pytest.approx(expected, abs=1e-5)
        assert density.sel(x=place).dot(density.species) == pytest.approx(up, abs=1e-4)


def test_a_hot_place_far_away_arrives():
    def hot_spot(x):
        return {"densities": [0.01], "temperature": np.where(abs(x - 5000) < 500, 2500, 1)}

    model = sg.Model(right_movers=0)
    assert sg.theory.euler(model, hot_spot, 100, 0).density.item() == pytest.approx(0.02 / 1.01, abs=1e-5)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0, 0.2), st.floats(0, 0.08), st.floats(0, 3), st.floats(-1, 1), st.floats(0, 300))
def test_a_drifting_cloud_keeps_its_particles_momentum_and_energy(small, large, temperature, drift, time):
    def cloud(x):
        bell = np.exp(-((x / 50) ** 2))
        return {"densities": [small * bell, large * bell], "temperature": temperature, "drift": drift}

    totals = Flow(MAXWELL, cloud, -500, 500).means(time, np.array([-1e4, 13, 1e4])) @ [1e4 + 13, 1e4 - 13]
    count, speed = 50 * np.sqrt(np.pi) * np.array([small, large]), np.array([1, 0.25])
    expected = [count, count * drift * speed, count * (drift**2 + temperature) * speed**2 / 2]
    assert totals == pytest.approx(np.array(expected), rel=1e-4, abs=1e-6)


def colliding(x):
    return {"densities": [0.05, 0.2], "drift": -3 * np.sign(x), "temperature": 0}


@pytest.mark.parametrize(
    ("model", "profile", "time", "x", "words"),
    [
        (sg.Model(flip_rate=0.1), bump, 1, 0, "flip_rate must be 0 for Euler"),
        (sg.Model(s_max=3), pair, 1, 0, "each of the 3 species"),
        (MAXWELL, lambda x: {"up": np.where(x > 7, 0.5, 0.1)}, 1, 0, "up below 0.494, got 0.5 at x = 7"),
        (MAXWELL, colliding, 10, 0, "species 2 gets too dense"),
        (MAXWELL, bump, -1, 0, "time must be at least 0"),
        (MAXWELL, bump, 1, [0, np.nan], "x must be a finite number"),
        (MAXWELL, bump, 1, [[0]], "flat list"),
        (bump, MAXWELL, 1, 0, "a Model and a function of x"),
    ],
)
def test_what_it_cannot_solve_is_refused(model, profile, time, x, words):
    with pytest.raises(sg.InputError, match=words):
        sg.theory.euler(model, profile, time, x)
