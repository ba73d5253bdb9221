"""The bulk of a user's state follows from how far its particles move, and not from the config's gas."""

import re

import pytest
import xarray as xr

import solitongas as sg

KEYS = {"deltas": 1, "times": [1000], "realisations": 60}
PLUGIN = """
import numpy as np, solitongas as sg
@sg.initial_state
def rods(model, length, random):
    count = int(0.8 * length)
    places = random.uniform(-0.1, 0.1, count) * length + np.loadtxt(__file__ + '.txt')
    return sg.State([1] * count, random.choice([-1, 1], count), places, length)
"""


def rods(density, temperature=None, rarely=1.0):
    """Their effective velocity is λ/(1 − ρ)."""

    def state(model, length, random):
        count = random.poisson(density * length)
        law = temperature**0.5 * random.normal(size=count) if temperature else random.choice([-1, 1], count)
        law = law * (rarely if random.bit_generator.seed_seq.spawn_key[0] == 40 else 1)
        return sg.State.from_rapidities(
            [1] * count, law, random.uniform(-0.5, 0.5, count) * (length - count), length
        )

    return state


def squares(now):
    return (now.displacements[now.in_bulk] ** 2).mean()


@pytest.mark.parametrize("boundary", ["walls", "open"])
def test_dense_rods_move_with_their_own_speed_within_the_bulk(boundary):
    data = sg.ensemble(squares, initial_state=rods(0.8), boundary=boundary, **KEYS)
    found = data["squares"].isel(delta=0, time=-1)
    assert abs(found["mean"] - 2.5e7) < 3 * found.mean_error < 2e6
    assert 5 < data.parameters["signal_speeds"][0] < 6.5


def test_a_given_length_that_they_cross_is_refused_with_one_that_would_do():
    """Within the bulk of the config's gas, ⟨δx²⟩ would be 5.8e6."""
    keys = KEYS | {"initial_state": rods(0.8), "boundary": "open", "s_max": 50}
    with pytest.raises(sg.InputError, match="length 4000 leaves no bulk") as refusal:
        sg.ensemble(squares, length=4000, **keys)
    enough = int(re.search(r"use (\d+) or more", str(refusal.value))[1])
    found = sg.ensemble(squares, length=enough, **keys)["squares"].isel(delta=0, time=-1)
    assert abs(found["mean"] - 2.5e7) < 3 * found.mean_error < 2e6


def test_hot_rods_keep_their_density_in_every_row_that_is_given():
    """In a sample of 2000, the density at the centre has fallen to 0.267 by then."""
    keys = {"initial_state": rods(0.4, 100), "boundary": "open", "times": [160]}
    data = sg.ensemble("profile", **KEYS | keys)
    rows = data["profile"].isel(delta=0, time=-1)
    assert data.parameters["length"] > 16000 and (rows.charge.notnull() == rows.in_bulk).all()
    assert rows.in_bulk.any() and abs(rows.charge.mean() - 0.4) < 3 * rows.charge_error.mean() < 0.02


def test_nothing_that_a_wall_sends_back_is_in_the_bulk_of_a_state_with_a_current():
    def stream(model, length, random):
        return sg.State([1] * 1600, [1] * 1600, random.uniform(-3200, 3200, 1600), length)

    data = sg.ensemble(squares, "profile", initial_state=stream, length=8000, **KEYS)
    rows = data["profile"].isel(delta=0, time=-1).dropna("ray", subset=["charge"])
    assert len(rows.ray) > 5 and (abs(rows.charge - 0.2) < 4 * rows.charge_error).all()
    assert data["squares"]["mean"][0, -1] == pytest.approx(1e6)  # None has met a rod that came back.


def test_a_late_state_that_outruns_the_first_ones_is_refused_until_its_speed_is_given():
    keys = KEYS | {"initial_state": rods(0.2, rarely=3), "length": 8000}
    with pytest.raises(sg.InputError, match=r"realisation 40 .* set signal_speeds .* at least 3\.[78]"):
        sg.ensemble(squares, **keys)
    assert sg.ensemble(squares, **keys, signal_speeds=4).parameters["signal_speeds"] == [4]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "signal_speeds has no effect with initial_state equilibrium"),
        ({"initial_state": rods(0.2), "deltas": [1, 2, 3]}, "one for each of the 3"),
    ],
)
def test_signal_speeds_that_cannot_be_used_are_refused(keys, words):
    with pytest.raises(sg.InputError, match=words):
        sg.ensemble(squares, **KEYS | keys, signal_speeds=[2, 2])


@pytest.mark.parametrize(("right_movers", "share"), [(0.5, 0.5), (0.8, 0.8), (1, 1)])
def test_directions_that_were_not_given_follow_right_movers(right_movers, share):
    def spins(model, length, random):
        return sg.State.from_spins(random.random(int(length)) < 0.5)

    keys = {"initial_state": spins, "right_movers": right_movers, "boundary": "open", "times": [10]}
    found = sg.ensemble({"x": lambda now: (now.chirality > 0).mean()}, **KEYS | keys, length=2000)["x"].isel(
        delta=0, time=0
    )
    assert abs(found["mean"] - share) <= 3 * found.mean_error < 0.01


def test_random_spins_transfer_as_the_thermal_gas():
    """If all move right, the variance is 285."""

    def spins(model, length, random):
        return sg.State.from_spins(random.random(int(length)) < 0.5)

    data = sg.ensemble(
        "spin_junction_transfer", **KEYS | {"realisations": 400}, initial_state=spins, length=8000
    )
    found = data["spin_junction_transfer"].isel(delta=0, time=-1)
    assert abs(found.variance - 17.7) < 3 * found.variance_error < 6


@pytest.mark.slow
def test_a_run_records_the_speed_and_keeps_it(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "mine.py.txt").write_text("0")
    keys = {
        "plugins": [tmp_path / "mine.py"],
        "initial_state": "rods",
        "s_max": 1,
        "deltas": 1,
        "times": [4000],
    }
    where = {"output": tmp_path / "out", "ranks": 1, "flags": ["statistics"], "batch_size": 2}
    first = sg.run(**keys, **where, realisations=2).parameters
    assert first["length"] > 20_000 and 5 < first["signal_speeds"][0] < 5.5
    assert sg.run(**keys, **where, realisations=4).parameters == first | {"realisations": 4}
    assert len(list((tmp_path / "out/evolved").iterdir())) == 1
    here = sg.ensemble("profile", **keys, realisations=4, batch_size=2)
    xr.testing.assert_allclose(here["profile"], sg.load(tmp_path / "out").estimates["profile"], rtol=1e-9)
    # Where its states cannot be drawn, it can still be analysed.
    (tmp_path / "mine.py.txt").unlink()
    assert (
        sg.run(**keys, **where, realisations=4, shown_species=[1, 1]).parameters["length"] == first["length"]
    )
