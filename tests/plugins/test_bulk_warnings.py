"""A measurement outside the bulk gets a warning, and one inside it gets none."""

import re
import warnings

import numpy as np
import pytest
from launch.runs import run

import solitongas as sg
from solitongas.config import Config

SMALL = {"deltas": 1, "s_max": 14, "length": 700, "realisations": 3, "times": [40]}
RODS = {"deltas": 1, "s_max": 1, "filling": 0.45, "length": 2000, "boundary": "open", "times": [500]}


def crossed(snapshot):
    return (snapshot.initial.magnetisation([0]) - snapshot.magnetisation([0]))[0]


def said(*wanted, **keys):
    with warnings.catch_warnings(record=True, action="always") as caught:
        sg.ensemble(*wanted, **SMALL | keys)
    assert all(each.filename == __file__ for each in caught)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize("wanted", [crossed, "spin_transfer"])
def test_a_time_without_a_bulk_names_the_last_that_has_one(wanted):
    (warning,) = said(wanted, deltas=[8, 1], s_max=200, length=4000, times=[1e6])
    last = float(re.search(r"after t = (\d+), the last time with a bulk.*boundary: infinite", warning)[1])
    source = Config(s_max=200, length=4000).source_at(1)
    assert source.measures_bulk(last) and not source.measures_bulk(1.01 * last)


@pytest.mark.parametrize("boundary", ["walls", "open"])
@pytest.mark.parametrize(
    "taken",
    [
        lambda now, x: now.magnetisation([0, x]),
        lambda now, x: now.spins.magnetisation([-x]),
    ],
)
def test_spins_are_watched_up_to_the_edge_of_the_bulk(boundary, taken):
    edge = Config(s_max=14, length=700, t_max=40, boundary=boundary).source_at(1).bulk(40).width / 2
    assert said({"near": lambda now: taken(now, edge)}, boundary=boundary) == []
    functions = {"near": lambda now: taken(now, edge), "far": lambda now: taken(now, edge + 1)}
    (warning,) = said(functions, boundary=boundary)
    assert warning.startswith(f"far takes the spins at |x| = {edge + 1:.6g}, outside the bulk")


def test_the_displacements_of_all_particles_get_a_warning():
    functions = {
        "bulk": lambda now: now.displacements[now.in_bulk].var(),
        "central": lambda now: now.displacements[abs(now.initial.positions) < 50].var(),
        "every": lambda now: now.displacements.var(),
    }
    (warning,) = said(functions, deltas=[1, 8])
    assert warning.startswith("every uses the displacements of all particles")


@pytest.mark.parametrize(
    ("wanted", "keys"),
    [
        (crossed, {"s_max": 200, "length": 4000, "times": [10, 100, 1000], "deltas": [1, 8]}),
        ("species", {}),
        (lambda now: now.magnetisation(now.positions[now.in_bulk]).mean(), {"times": [200]}),
        (lambda now: now.magnetisation([1e9]), {"boundary": "infinite", "length": 16000, "s_max": 200}),
        (lambda now: now.magnetisation([349]) + now.displacements.var(), {"region": "all"}),
    ],
)
def test_what_is_inside_or_was_asked_for_stays_quiet(wanted, keys):
    assert said(wanted, **keys) == []


def rods(count, share=1.0):
    def state(model, length, random):
        free = share * length - count
        return sg.State(
            [1] * count, random.choice([-1, 1], count), random.uniform(-0.5, 0.5, count) * free, length
        )

    return state


@pytest.mark.parametrize(
    ("count", "share", "is_denser"), [(900, 1, True), (300, 0.25, True), (330, 1, False)]
)
def test_a_state_that_is_denser_than_its_gas_gets_a_warning(count, share, is_denser):
    found = said(lambda now: 0, **RODS, initial_state=rods(count, share))
    assert ["is denser than the gas at filling 0.45" in each for each in found] == [True] * is_denser


@pytest.mark.parametrize("filling", [0.02, 0.5])
def test_thermal_states_and_random_spins_are_not_taken_for_denser(filling):
    source = Config(s_max=14, length=700, filling=filling).source_at()
    random = np.random.default_rng(1)
    states = [sg.sample(source.model, 700, 1, index) for index in range(300)]
    states += [sg.State.from_spins(random.random(700) < filling, random) for _ in range(300)]
    assert not any(map(source.is_denser, states))


def test_a_state_of_spins_with_a_giant_particle_or_with_none_is_judged():
    source = Config(length=100_000).source_at()
    for cells in (np.arange(100_000) < 50_000, np.zeros(100_000)):
        assert not source.is_denser(sg.State.from_spins(cells))


@pytest.mark.slow
def test_a_run_and_its_report_give_the_same_warnings(tmp_path):
    plugin = (
        "import solitongas as sg\n@sg.observable\ndef far(now, *, x=340):\n    return now.magnetisation([x])"
    )
    (tmp_path / "mine.py").write_text(plugin)
    keys = SMALL | {"times": [40, 5000], "plugins": [str(tmp_path / "mine.py")]}
    (tmp_path / "config.yaml").write_text("".join(f"{key}: {value}\n" for key, value in keys.items()))
    expected = said("far", **keys)
    assert len(expected) == 2
    printed = run("config.yaml", "--cores=1", cwd=tmp_path)
    report = (tmp_path / "results/report.html").read_text()
    assert all(warning in printed and warning in report for warning in expected)
    printed = run("config.yaml", "--cores=1", "--config", "x=0", cwd=tmp_path)
    assert "far takes" not in printed + (tmp_path / "results/report.html").read_text()
