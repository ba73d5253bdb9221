"""States that are made from spins, the limits of a spin wall, and the chain's speeds."""

import math
import re
from decimal import Decimal, getcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from stage_runs import run_to_statistics, small_config

import solitongas as sg
from solitongas import figures
from solitongas.config import Config
from solitongas.config.loading import load
from solitongas.dynamics.sampling import random_stream
from solitongas.figures.tables import RunTables
from solitongas.initial_states.spin_wall import spin_wall
from solitongas.stages import planning
from solitongas.stages.review import Review

TRANSFER = "spin_junction_transfer"
WALL = {"initial_state": "spin_wall", "deltas": [1]}


def last_row(name=TRANSFER, **keys):
    return sg.ensemble(name, **keys)[name].isel(delta=0, time=-1)


def errors_off(row, column, expected):
    return float(abs(row[column] - expected) / row[f"{column}_error"])


@settings(derandomize=True, deadline=None)
@given(cells=st.lists(st.booleans(), min_size=1, max_size=60), seed=st.integers(0, 9))
def test_random_directions_leave_the_spins_as_they_are_whatever_s_max(cells, seed):
    state = sg.State.from_spins(cells, chirality=np.random.default_rng(seed))
    edges, times = np.arange(len(cells) + 1) - len(cells) / 2, [0, 7.3]
    field = sg.magnetisation(sg.Model(s_max=1), state, times, edges)
    np.testing.assert_allclose(np.diff(field[0]), np.array(cells) - 0.5, atol=1e-12)
    shuffled = sg.State(state.species[::-1], state.chirality[::-1], state.auxiliary[::-1], len(cells))
    np.testing.assert_allclose(field, sg.magnetisation(sg.Model(s_max=60), shuffled, times, edges), atol=1e-9)


def test_each_particle_goes_either_way_with_equal_odds():
    random = np.random.default_rng(1)
    state = sg.State.from_spins(random.random(40_000) < 0.5, chirality=random)
    for chosen in (state.species == 1, state.species > 2, state.auxiliary > 0):
        assert abs(state.chirality[chosen].sum()) < 4 * math.sqrt(chosen.sum())


def test_a_wall_of_a_million_spins_through_the_files(tmp_path):
    keys = WALL | {
        "polarisation": 0.5,
        "length": 1e6,
        "realisations": 2,
        "times": [50],
        "trajectory_points": 2,
    }
    results = sg.load(run_to_statistics(small_config(tmp_path / "run", **keys)).root)
    states = [spin_wall(sg.Model(), 1e6, random_stream(1, index), polarisation=0.5) for index in range(2)]
    assert abs(states[0].species[0] - 250_000) < 3000
    assert results.trajectories.species[0, 0].max() == states[0].species[0]
    fields = np.array([sg.magnetisation(sg.Model(), state, [0, 50], [0])[:, 0] for state in states])
    assert results.estimates[TRANSFER]["mean"].item() == pytest.approx(-np.diff(fields).mean())
    assert not {"profile", "junction_transfer"} & set(results.estimates)


@pytest.mark.parametrize(("m", "rate"), [(0.1, 8.727), (0.3, 3.299), (0.76, 0.612), (1, 0)])
def test_the_rate_of_the_wall(m, rate):
    assert sg.theory.spin_wall(sg.Model(s_max=3), m).rate == pytest.approx(rate, abs=6e-4)


def test_the_late_laws_are_those_of_a_wall_with_a_gaussian_displacement():
    wall, time = sg.theory.spin_wall(sg.Model(), 0.4), 300
    spread = math.sqrt(wall.rate * time)
    found = wall.late_mean(time), wall.late_variance(time), wall.late_skewness, wall.late_kurtosis
    np.testing.assert_allclose(found, stats.halfnorm(scale=0.2 * spread).stats("mvsk"))
    expected = 0.4 * (stats.norm.sf(np.linspace(10, 30, 20_001), scale=spread).mean() - 0.5)
    assert wall.late_profile(time, [10, 30])[0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("right_movers", [0.5, 1])
def test_the_early_law_holds_but_not_for_right_movers_alone(right_movers):
    """m t^(1/3) is 0.23. Any gas responds linearly with its own variance, so this takes the thermal one's."""
    keys = {"length": 700, "times": [100], "boundary": "open"}
    thermal = last_row("spin_transfer", **keys, deltas=1, s_max=50, realisations=300, seed=2)
    row = last_row(**WALL, **keys, polarisation=0.05, realisations=3000, right_movers=right_movers)
    early = sg.theory.spin_wall(sg.Model(), 0.05).early_mean
    error = math.hypot(row.mean_error, early(thermal.variance_error))
    assert row["mean"] > 6 * error
    assert (abs(row["mean"] - early(thermal.variance)) < 3 * error) == (right_movers == 0.5)


@pytest.mark.parametrize("right_movers", [0.5, 1])
def test_the_late_law_holds_but_not_for_right_movers_alone(right_movers):
    """m t^(1/3) is 15. The law's correction, about one spin in a hundred here, is below the errors."""
    keys = {"polarisation": 0.76, "length": 26_000, "times": [8000], "realisations": 800}
    row = last_row(**WALL, **keys, boundary="open", right_movers=right_movers)
    wall = sg.theory.spin_wall(sg.Model(), 0.76)
    laws = {
        "mean": wall.late_mean(8000),
        "variance": wall.late_variance(8000),
        "skewness": wall.late_skewness,
    }
    holds = [errors_off(row, column, law) < 3 for column, law in laws.items()]
    assert all(holds) if right_movers == 0.5 else not (holds[0] or holds[2])


def test_the_tables_are_those_of_a_plain_loop():
    data = sg.ensemble(
        "spin_profile", TRANSFER, **WALL, polarisation=0.4, length=300, times=[30], realisations=9
    )
    profile, row = data["spin_profile"].isel(delta=0), data[TRANSFER].isel(delta=0, time=0)
    width = float(profile.x[1] - profile.x[0])
    edges = [*(profile.x.values - width / 2), profile.x[-1].item() + width / 2, 0]
    states = [spin_wall(sg.Model(), 300, random_stream(1, index), polarisation=0.4) for index in range(9)]
    fields = np.array([sg.magnetisation(sg.Model(), state, [0, 30], edges) for state in states])
    np.testing.assert_allclose(profile.magnetisation, np.diff(fields[..., :-1]).mean(0) / width, atol=1e-12)
    crossed = fields[:, 0, -1] - fields[:, 1, -1]
    expected = crossed.mean(), crossed.var(ddof=1), stats.skew(crossed), stats.kurtosis(crossed)
    np.testing.assert_allclose([row[name] for name in ("mean", "variance", "skewness", "kurtosis")], expected)
    assert row.early_mean == pytest.approx(2 * math.atanh(0.4) * crossed.var(ddof=1))


def test_the_spins_of_a_domain_wall_follow_hydrodynamics():
    keys = {"filling": 0.4, "filling_right": 0.1, "s_max": 20, "length": 3000, "times": [400]}
    data = sg.ensemble(
        "spin_profile", TRANSFER, initial_state="domain_wall", deltas=1, realisations=200, **keys
    )
    profile, row = data["spin_profile"].isel(delta=0, time=-1), data[TRANSFER].isel(delta=0, time=-1)
    assert errors_off(row, "mean", 0.0702 * 400) < 3 and row.mean_theory == pytest.approx(28.1, abs=0.2)
    for side, spin in ((slice(None, 5), -0.1), (slice(-5, None), -0.4)):
        outer = profile.isel(x=side)
        # Neighbouring bins are anticorrelated, if anything, so this error is not too small.
        assert abs(outer.magnetisation.mean() - spin) < 3 * outer.magnetisation_error.mean() / math.sqrt(5)
        np.testing.assert_allclose(outer.magnetisation_theory, spin, atol=1e-3)


@pytest.mark.parametrize("polarisation", [0, 0.3, 1])
def test_the_figure_draws_the_laws_that_there_are(tmp_path, polarisation):
    config = small_config(tmp_path / "run", **WALL, polarisation=polarisation, realisations=400, t_min=10)
    recipes = figures.for_run(config)
    assert list(recipes) == ["spin_junction", "spin_picture"]
    mean = recipes["spin_junction"].sheet(RunTables(run_to_statistics(config))).panels[1]
    laws = [label.split()[0] for label in mean.legend if "law" in label]
    assert laws == {0: ["early"], 0.3: ["late", "early"], 1: []}[polarisation]


ONE_WAY = """
import solitongas as sg
@sg.initial_state
def spin_wall(model, length, random, *, polarisation=0.5):
    return sg.State.from_spins(random.random(int(length)) < polarisation)
@sg.observable
def spin_profile(snapshot):
    return 1
"""


def test_a_plugin_keeps_the_names_that_it_had_first(tmp_path):
    (tmp_path / "mine.py").write_text(ONE_WAY)
    config = small_config(tmp_path / "run", plugins=[str(tmp_path / "mine.py")], initial_state="spin_wall")
    planning.require_sound_names(config)
    assert "spin_junction" not in figures.for_run(config)
    (on_name,) = Review(config, tmp_path).warnings
    assert "A plug-in has the name spin_profile" in on_name
    keys = {
        "plugins": config.plugins,
        "initial_state": "spin_wall",
        "length": 99,
        "times": 1,
        "realisations": 2,
    }
    assert last_row("spin_profile", **keys)["mean"] == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"polarisation": None}, "spin_wall needs polarisation"),
        ({"polarisation": 1.1}, "polarisation must be at most 1, got 1.1"),
        ({"polarisation": -0.1}, "polarisation must be at least 0"),
        ({"initial_state": "equilibrium"}, "polarisation 0.3 has no meaning"),
        ({"filling": 0.3}, "leave out filling"),
        ({"length": 16000.5}, "must be whole"),
        ({"velocities": [1, 2], "s_max": 2}, "s_max must be at least"),
        ({"velocities": "chian"}, "velocities must be a list of finite numbers or chain"),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(sg.InputError, match=words) as caught:
        load((), WALL | {"polarisation": 0.3} | keys)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("boundary", ["walls", "open"])
def test_a_short_sample_is_refused_with_a_length_that_does(boundary):
    keys = WALL | {"polarisation": 0, "t_max": 1000, "boundary": boundary}
    with pytest.raises(sg.InputError, match="length 100 leaves no bulk at t = 1000") as caught:
        load((), keys | {"length": 100})
    enough = int(re.search(r"(\d+) or more", str(caught.value))[1])
    assert 1500 < load((), keys | {"length": enough}).length < 5000


@pytest.mark.parametrize("delta", [1 + 1e-15, 1 + 1e-8, 1.1, 2, 1e6])
def test_the_chains_speeds_keep_their_digits(delta):
    getcontext().prec = 80
    q = Decimal(delta) + (Decimal(delta) ** 2 - 1).sqrt()

    def exact(s):
        return float((q - 1 / q) * ((s + 2) / (q**s - q**-s) - s / (q ** (s + 2) - q ** -(s + 2))) / (s + 1))

    sizes = [1, 2, 3, 50, 2000]
    found = sg.Model(delta, velocities="chain").bare_speeds[np.array(sizes) - 1]
    np.testing.assert_allclose(found, [exact(s) / math.pi for s in sizes], rtol=1e-11, atol=1e-150)
    if delta < 1 + 1e-12:
        np.testing.assert_allclose(
            sg.Model(1, velocities="chain").bare_speeds[np.array(sizes) - 1], found, 1e-8
        )


def kinetic_theory(delta):
    eta, s = math.acosh(delta), np.arange(1, 200)
    terms = (s + 1) * ((s + 2) / np.sinh(s * eta) - s / np.sinh((s + 2) * eta))
    return 2 * math.sinh(eta) / (9 * math.pi) * terms.sum()


@pytest.mark.parametrize(("delta", "constant"), [(1.1, 2.2198), (2, 0.76670), (3, 0.61283), (8, 0.48291)])
def test_the_chains_speeds_give_its_diffusion_constant(delta, constant):
    chains, papers = (
        sg.theory.variance_rate(sg.Model(delta, 20_000, velocities=v), 1, [20_000]) / 2
        for v in ("chain", None)
    )
    assert kinetic_theory(delta) == pytest.approx(constant, abs=5e-5)
    assert chains == pytest.approx(kinetic_theory(delta), rel=1e-5) and abs(papers / constant - 1) > 0.25


@pytest.mark.parametrize("velocities", ["chain", None])
def test_large_particles_diffuse_as_in_the_chain_at_each_delta_of_one_run(velocities):
    def spread(snapshot):
        large = snapshot.displacements[snapshot.in_bulk & (snapshot.species >= 10)]
        return np.mean(large**2) / (2 * snapshot.time or 1)

    keys = {"s_max": 40, "length": 30_000, "boundary": "open", "times": [4000], "realisations": 150}
    table = sg.ensemble(spread, deltas=[2, 8], velocities=velocities, **keys)["spread"].sel(time=4000)
    for delta in (2, 8):
        assert (errors_off(table.sel(delta=delta), "mean", kinetic_theory(delta)) < 3) == bool(velocities)


@pytest.mark.parametrize(
    "keys",
    [
        {"filling": 0.05},
        WALL | {"polarisation": 0.9},
        {"initial_state": "domain_wall", "filling_right": 0.05},
    ],
)
def test_the_chains_speeds_are_refused_away_from_half_filling_but_a_stored_run_has_its_model(keys):
    with pytest.raises(sg.InputError, match="velocities chain holds only at half filling"):
        load((), keys | {"velocities": "Chain"})
    assert Config(**keys, velocities="chain").source_at().fastest_speed > 0


def test_a_model_refuses_them_too_and_takes_them_as_a_list():
    with pytest.raises(sg.InputError, match="list the bare_speeds"):
        sg.Model(filling=0.05, velocities="chain")
    listed = sg.Model(filling=0.05, velocities=sg.Model(velocities="chain").bare_speeds)
    assert sg.theory.effective_velocity(listed)[0] == pytest.approx(0.447, abs=1e-3)
