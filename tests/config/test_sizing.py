"""A `length` or `s_max` that is not given suits the times, and one that is given stands or is refused."""

import math
import re

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from launch.runs import run

import solitongas as sg
from solitongas.config.loading import load
from solitongas.config.reference import commented_template
from solitongas.launch.cost import limits


def crossed(snapshot):
    return (snapshot.initial.magnetisation([0]) - snapshot.magnetisation([0]))[0]


def sizes(*paths, **keys):
    config = load(paths, keys)
    return config.s_max, config.length


def last(data, name):
    return data[name].isel(delta=0, time=-1)


@pytest.mark.parametrize(
    ("time", "realisations"), [(1e5, 200), pytest.param(1e6, 200, marks=pytest.mark.slow)]
)
def test_a_late_time_gives_the_law_of_the_infinite_gas(time, realisations):
    """The walls of the paper's box hold the variance at 31."""
    data = sg.ensemble(crossed, deltas=8, times=[time], realisations=realisations)
    found, law = last(data, "crossed"), math.sqrt(2 * 1.844 * time / math.pi) / 4
    assert abs(found.variance - law) < 3 * found.variance_error < law - 31
    assert data.parameters["length"] > 1.5 * time


@pytest.mark.slow
def test_the_infinite_gas_gets_the_species_that_its_time_needs():
    """With 2000 of them, the variance is 1.5e8."""
    data = sg.ensemble("spin_transfer", boundary="infinite", deltas=1, times=[1e12], cuts=100, realisations=5)
    found = last(data, "spin_transfer")
    assert abs(found.variance - 1.423e7) < 4 * found.variance_error < 1e7
    assert data.parameters["s_max"] == 290_000


def test_the_papers_run_keeps_its_sizes_and_the_shipped_configs_leave_them_open(tmp_path):
    (template := tmp_path / "config.yaml").write_text(commented_template())
    for files in ([], [template], ["config/config.yaml"]):
        assert sizes(*files) == (2000, 16000)
        assert sizes(*files, t_max=1e6) == (2900, 1.9e6)
    assert sizes("config/paper.yaml", t_max=1e6, length="null") == (2000, 1.9e6)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.floats(0, 7.5).map(lambda power: 10**power),
    st.sampled_from(["walls", "open"]),
    st.sampled_from([1, 1.01, 8]),
    st.sampled_from([0.5, 0.49, 0.2]),
)
def test_the_chosen_sample_is_longer_than_its_signals_go(time, boundary, delta, filling):
    s_max, length = sizes(times=[time], boundary=boundary, deltas=delta, filling=filling)
    travel = sg.theory.effective_velocity(sg.Model(delta, s_max, filling))[0] * time
    ends = 2 if boundary == "open" else 1
    assert ends * travel < 0.98 * length <= max(16000, 2 * ends * (travel + 2 * s_max))
    if (delta, filling) == (1, 0.5):
        assert 1.6 * time ** (2 / 3) / s_max**2 < 0.002


@pytest.mark.parametrize("boundary", ["walls", "open"])
def test_a_given_length_without_a_bulk_is_refused_with_one_that_would_do(boundary):
    keys = {"times": [1e6], "boundary": boundary}
    with pytest.raises(sg.InputError, match=r"length 4000 leaves no bulk .* region: all") as refusal:
        sg.ensemble(crossed, length=4000, **keys)
    enough = float(re.search(r"use (\d+) or more", str(refusal.value))[1])
    assert sizes(length=enough, **keys)[1] == enough


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("boundary", ["walls", "open"])
def test_region_all_gives_the_sample_itself(boundary):
    keys = {"deltas": 1, "times": [1e9], "boundary": boundary, "region": "all"}
    assert sizes(**keys) == (2000, 16000)
    data = sg.ensemble(crossed, "species", **keys, length=400, s_max=9, realisations=3)
    assert not data["species"].in_bulk.any()
    gas, states = sg.Model(1, 9), (sg.sample(sg.Model(1, 9), 400, 1, index) for index in range(3))
    fields = np.array([sg.magnetisation(gas, state, [0, 1e9], [0], boundary) for state in states])
    assert last(data, "crossed")["mean"] == pytest.approx(-np.diff(fields, axis=1).mean())


def test_what_is_given_stands():
    assert sizes(times=[1e6], s_max=50, length=3e6) == (50, 3e6)
    assert load((), {"boundary": "infinite", "times": [1e12], "s_max": 2000}).s_max == 2000


def test_tagged_species_stay_well_below_the_cut_off():
    assert sizes(boundary="infinite", tagged_species=[5000])[0] == 50_000
    with pytest.raises(sg.InputError, match=r"tagged_species must be at most s_max \(2000\)"):
        sizes(boundary="infinite", tagged_species=[5000], s_max=2000)


def test_a_chosen_length_holds_the_whole_fan_of_a_domain_wall():
    wall = {"initial_state": "domain_wall", "filling": 0.4, "filling_right": 0.1, "s_max": 12, "deltas": 1}
    assert sg.ensemble("profile", **wall, times=[8000], realisations=2)["profile"].in_bulk.all()


def test_a_sample_that_cannot_be_held_points_to_the_infinite_gas(monkeypatch):
    monkeypatch.setattr(limits, "memory_limit", lambda: 2e9)
    for time, cause in [(1e8, "lower the last time, for which length is 190000000"), (1e9, "s_max 29000")]:
        with pytest.raises(sg.InputError, match=f"{cause}.*boundary: infinite"):
            sg.ensemble(crossed, times=[time])
    with pytest.raises(sg.InputError, match="lower the last time") as refusal:
        sg.ensemble(crossed, times=[1e7], rapidities="maxwell")
    assert "infinite" not in str(refusal.value)


def test_a_chosen_size_does_not_count_as_a_key_that_was_set():
    data = sg.ensemble({"own": lambda now, *, length=5.0: length}, deltas=8, times=[2e4], realisations=2)
    assert data.parameters["length"] > 16000 and last(data, "own")["mean"] == 5


@pytest.mark.slow
def test_a_run_says_and_records_what_it_has_chosen(tmp_path):
    (tmp_path / "config.yaml").write_text("deltas: 8\ns_max: 20\ntimes: [2e4]\nrealisations: 4\nranks: 1\n")
    assert "These times need length 39000." in run("config.yaml", "statistics", "--cores=1", cwd=tmp_path)
    results = sg.load(tmp_path / "results")
    here = sg.ensemble("spin_transfer", deltas=8, s_max=20, times=[2e4], realisations=4)
    assert results.parameters == here.parameters and here.parameters["length"] == 39000
    xr.testing.assert_allclose(results.estimates["spin_transfer"], here["spin_transfer"], rtol=1e-9)
