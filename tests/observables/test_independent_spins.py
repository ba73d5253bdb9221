"""The initial state `independent_spins`, against the box-ball automaton and its exact cumulants."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from launch.runs import CHECKOUT

import solitongas as sg
from solitongas.config.loading import load
from solitongas.dynamics.sampling import random_stream

ERRORS = 3.5


def box_ball(filling, capacity=np.inf):
    speeds = np.minimum(np.arange(1, 41), capacity)
    return {"deltas": 1, "initial_state": "independent_spins", "filling": filling, "right_movers": 1} | {
        "s_max": 40,
        "velocities": speeds,
        "boundary": "open",
    }


def carried(cells, capacity):
    """One step of the automaton: the new row, and the carrier's load before each box."""
    loads, after = [0], []
    for ball in cells:
        after.append(loads[-1] >= capacity if ball else loads[-1] > 0)
        loads.append(loads[-1] + int(ball) - after[-1])
    return after, np.array(loads[:-1])


@pytest.mark.parametrize("capacity", [np.inf, 3])
def test_each_realisation_is_the_automaton(capacity):
    @sg.observable(keep=True)
    def crossed(snapshot):
        return snapshot.initial.magnetisation([0, 20]) - snapshot.magnetisation([0, 20])

    keys = box_ball(0.3, capacity) | {
        "length": 300,
        "region": "all",
        "times": range(1, 13),
        "realisations": 3,
    }
    for index, found in enumerate(sg.ensemble(crossed, **keys).values["crossed"].values[0]):
        cells, total = random_stream(1, index).random(300) < 0.3, np.zeros(2)
        for row in found[1:]:
            cells, loads = carried(cells, capacity)
            assert np.array_equal(row, total := total + loads[[150, 170]])


@pytest.mark.parametrize(
    ("filling", "capacity", "mean", "variance"), [(0.2, np.inf, 1 / 3, 4 / 9), (0.3, 3, 0.6103, 0.7344)]
)
def test_theory_has_the_automatons_cumulants(filling, capacity, mean, variance):
    model = load((), box_ball(filling, capacity)).model()
    assert model.sizes @ sg.theory.particle_current(model) == pytest.approx(mean, abs=5e-5)
    assert sg.theory.transfer_variance(model, 1) == pytest.approx(variance, abs=5e-5)
    assert sg.theory.susceptibility(model) == pytest.approx(filling * (1 - filling))


def test_the_shipped_config_has_the_automatons_fluctuations_and_the_thermal_gas_has_not():
    keys = yaml.safe_load((CHECKOUT / "config/box-ball.yaml").read_text())
    keys |= {"times": [16], "realisations": 60}
    table = sg.ensemble("spin_transfer", **keys)["spin_transfer"]
    assert table.ballistic_variance_theory.item() == pytest.approx(16 * 4 / 9)
    assert abs(table.variance - 16 * 4 / 9) < ERRORS * table.variance_error
    # δM counts what crosses to the left.
    assert abs(table.skewness + 16 * 20 / 27 / (16 * 4 / 9) ** 1.5) < ERRORS * table.skewness_error
    thermal = sg.ensemble("spin_transfer", **keys | {"initial_state": "equilibrium"})["spin_transfer"]
    assert abs(thermal.variance - 16 * 4 / 9) > ERRORS * thermal.variance_error


@pytest.mark.parametrize("rapidities", [None, "maxwell"])
def test_theory_holds_for_spins_that_move_both_ways(rapidities):
    keys = {
        "deltas": 1,
        "filling": 0.25,
        "s_max": 30,
        "rapidities": rapidities,
        "times": [300],
        "realisations": 300,
    }
    data = sg.ensemble(
        "screening",
        "species",
        "species_theory",
        initial_state="independent_spins",
        cuts=200,
        length=40_000,
        **keys,
    )
    first = data["screening"].sel(species=1)
    poisson = sg.theory.transfer_covariance(sg.Model(s_max=30, filling=0.25, rapidities=rapidities), 1).item()
    own = data["species_theory"].transfer_rate_theory.sel(species=1).item()
    own_score, poissons_score = (
        abs(first.transfer_variance - 300 * rate) / first.transfer_variance_error for rate in (own, poisson)
    )
    assert own_score < ERRORS < poissons_score


def test_a_default_s_max_holds_the_largest_particle():
    assert load((), {"initial_state": "independent_spins", "length": 1e6}).s_max == 6000
    with pytest.raises(sg.InputError, match=r"^s_max 5 is too small for these spins: use 760 or more"):
        sg.ensemble("spin_transfer", initial_state="independent_spins", s_max=5, times=[1], realisations=1)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"boundary": "infinite"}, "cannot start from initial_state independent_spins"),
        ({"s_max": 1, "densities": [0.2]}, "densities cannot be given for independent spins"),
        ({"length": 16000.5}, "must be whole"),
        ({"right_movers": 1}, "no equilibrium between walls"),
    ],
)
def test_bad_keys(keys, words):
    with pytest.raises(sg.InputError, match=words):
        load((), {"initial_state": "independent_spins"} | keys)


def test_a_stored_run_opens_if_its_plugin_had_names_that_are_now_taken(tmp_path):
    stored = Path(
        shutil.copytree(Path(__file__).parents[1] / "results/stored_run_v3/results", tmp_path / "run")
    )
    summary = json.loads((stored / "run.json").read_text())
    summary["config"] |= {"plugins": ["mine.py"], "initial_state": "independent_spins", "flip_rate": -3}
    (stored / "run.json").write_text(json.dumps(summary))
    results = sg.load(stored)
    assert (results.parameters["plugin.flip_rate"], results.model(1).flip_rate) == (-3, 0)
    assert results.parameters["initial_state"] == "plugin.independent_spins"


def test_a_plugin_keeps_the_name(tmp_path):
    plugin = tmp_path / "mine.py"
    plugin.write_text(
        "import solitongas as sg\n@sg.initial_state\ndef independent_spins(model, length, random):\n"
        "    return sg.State([3], [1], random.normal(size=1), length)"
    )
    keys = {
        "initial_state": "independent_spins",
        "deltas": 1,
        "right_movers": 1,
        "times": [1],
        "realisations": 2,
    }
    data = sg.ensemble({"size": lambda now: now.species.sum()}, "spin_profile", plugins=[plugin], **keys)
    assert (data["size"]["mean"] == 3).all()
    assert sg.ensemble("spin_profile", **data.parameters).parameters == data.parameters
