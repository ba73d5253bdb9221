"""Public objects keep copies of what they are given, and never answer from a cache that is out of date."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from stage_runs import run_to_statistics, small_config

import solitongas as sg
from solitongas.dynamics import spin_field
from solitongas.theory.predictions import equilibrium_of

MODEL = sg.Model(s_max=5)
GIVEN = {
    sg.State: (
        {"species": np.int16([1, 2]), "chirality": np.int8([1, -1]), "auxiliary": [-7.0, 5]},
        {"length": 100},
    ),
    sg.SpinField: ({"peaks": [0.0], "heights": [2.0]}, {"charge": 2}),
    sg.Trajectories: ({"times": [1.0], "positions": [[2.0]], "displacements": [[3.0]]}, {}),
    sg.theory.DomainWall: ({"rays": [0.0], "charges": [0.4, 0.1]}, {"transfer_cumulants": (1, 2, 3)}),
    sg.Model: ({"velocities": [1.0, 0.5]}, {"s_max": 2}),
}
COPIES = [copy.deepcopy, lambda original: pickle.loads(pickle.dumps(original, 5))]
REFILLING = """
import numpy as np
import solitongas as sg

BUFFER = np.empty(1)

@sg.initial_state
def refilled(model, length, random):
    BUFFER[:] = random.uniform(-20, 20)
    return sg.State([1], [1], BUFFER, length)

@sg.observable(keep=True)
def start(snapshot):
    return snapshot.initial.positions[0]
"""


def pair():
    return sg.State([2, 1], [-1, 1], [5, -7], length=100)


@pytest.mark.parametrize("kind", GIVEN)
def test_what_goes_in_is_copied(kind):
    values, others = GIVEN[kind]
    buffers = {name: np.array(each) for name, each in values.items()}
    made = kind(**buffers, **others)
    for name, buffer in buffers.items():
        buffer += 3
        np.testing.assert_array_equal(getattr(made, name), values[name])


def test_a_state_and_a_motion_go_their_own_ways():
    state = pair()
    other, motion = replace(state, length=200), sg.Motion(MODEL, state)
    state.auxiliary[:] += 1
    assert other.auxiliary.tolist() == [5, -7]
    assert motion.initial_positions.tolist() == [6, -8]
    assert sg.Motion(MODEL, state).initial_positions.tolist() == [7, -7]


@pytest.mark.parametrize("step", [1, -1], ids=["in the solver's order", "in another"])
def test_writing_into_what_a_motion_gives_changes_no_later_answer(step):
    state = pair()
    motion = sg.Motion(
        MODEL, sg.State(state.species[::step], state.chirality[::step], state.auxiliary[::step], 100)
    )
    positions, displacements, spins = motion.with_spins(20)
    for array in motion.initial_positions, positions, displacements, spins.peaks, spins.heights:
        array -= 1
    assert motion.initial_positions[::step].tolist() == [6, -8]
    assert [array[::step].tolist() for array in motion.at(20)] == [[-1, 14], [-7, 22]]
    assert motion.with_spins(20)[2].peaks.tolist() == [-1, 14]


@pytest.mark.parametrize("solver", ["merge", "lbfgs"])
@pytest.mark.parametrize("speeds", [[-1, 1], [-1, 0.9]], ids=["in step", "sorted"])
def test_what_a_motion_has_given_never_changes(solver, speeds):
    motion = sg.Motion(MODEL, sg.State.from_rapidities([2, 1], speeds, [5, -7], 100), solver=solver)
    *particles, spins = motion.with_spins(20)
    given = [*motion.at(10), *particles, spins.peaks, spins.heights, motion.magnetisation(5, [0])]
    kept, before = copy.deepcopy(given), spins.magnetisation([-1, 14])
    for t in 30.0, 40.0:
        motion.at(t), motion.with_spins(t), motion.magnetisation(t, [0])
        motion._series(np.array([t]), True, np.empty(0))
    np.testing.assert_equal(given, kept)
    np.testing.assert_array_equal(spins.magnetisation([-1, 14]), before)


def test_a_view_of_the_spins_may_adjust_their_values():
    spins = sg.SpinField._viewing(np.array([0.0]), np.array([2.0]), 2, lambda x, values: values + 10 * x)
    assert spins.magnetisation([-1, 0]).tolist() == [-9.5, 1]


def test_trajectories_and_a_spin_field_may_be_written_to():
    times = np.array([20.0])
    paths, spins = sg.evolve(MODEL, pair(), times), sg.SpinField([0], [2], 2)
    times += 1
    paths.positions[:] -= 1
    spins.heights[:] = 4
    assert (paths.times.tolist(), paths.positions.tolist()) == ([20], [[-2, 13]])
    assert spins.magnetisation([0]) == 2


@pytest.mark.parametrize("copied", COPIES)
def test_a_view_of_the_solvers_spins_is_read_only_and_needs_no_other_kernel(copied):
    peaks, heights = np.array([0.0]), np.array([2.0])
    spins = sg.SpinField._viewing(peaks, heights, 2)
    for view, array in (spins.peaks, peaks), (spins.heights, heights):
        assert np.shares_memory(view, array)
        with pytest.raises(ValueError, match="read-only"):
            view /= 2
    assert spins.magnetisation([-1, 0]).tolist() == [0.5, 1]
    assert all(types[0].mutable for types in spin_field._fill_rows.signatures)
    own = copied(spins)
    own.heights[:] = 4
    assert (own.magnetisation([0]), spins.magnetisation([0])) == (2, 1)


@pytest.mark.parametrize("copied", COPIES)
def test_the_arrays_of_a_copied_model_are_read_only(copied):
    assert MODEL.densities[0] == 1 / 6
    assert copied(MODEL) == MODEL
    with pytest.raises(ValueError, match="read-only"):
        copied(MODEL).densities[0] = 0


@pytest.mark.parametrize("name", ["drifts", "mean_drift", "charge_current"])
def test_predictions_that_all_observables_share_are_read_only(name):
    with pytest.raises(ValueError, match="read-only"):
        getattr(equilibrium_of(MODEL), name)[0] = 0


@pytest.mark.parametrize(
    "answer",
    [
        lambda: sg.theory.free_length(MODEL),
        lambda: sg.theory.auxiliary_density(MODEL),
        lambda: sg.theory.effective_velocity(MODEL),
        lambda: sg.theory.variance_rate(MODEL),
        lambda: sg.theory.domain_wall(MODEL, 0.1).charges,
        lambda: sg.reference.anomalous_pdf([0, 1]),
        lambda: sg.reference.baik_rains_pdf([0, 1]),
        lambda: sg.sample(MODEL, 100, seed=1).auxiliary,
    ],
)
def test_a_function_returns_an_array_of_the_callers_own(answer):
    first, expected = answer(), answer().copy()
    first += 1
    np.testing.assert_array_equal(answer(), expected)


@pytest.mark.parametrize("change", [{"seed": 3}, {"realisation": 2}, {"model": sg.Model(8, 30)}], ids=str)
def test_an_infinite_gas_follows_its_attributes(change):
    keys = {"model": MODEL, "seed": 1, "realisation": 0}
    gas, asked = sg.InfiniteGas(**keys), ([0, 50], np.arange(0, 400, 40))
    before = gas.magnetisation(*asked)
    setattr(gas, *next(iter(change.items())))
    expected = sg.InfiniteGas(**keys | change).magnetisation(*asked)
    assert not np.array_equal(before, expected)
    np.testing.assert_array_equal(gas.magnetisation(*asked), expected)
    with pytest.raises(sg.InputError, match="seed must be at least 0"):
        gas.seed = -1


@pytest.mark.slow
def test_an_initial_state_may_refill_one_buffer(tmp_path):
    (plugin := tmp_path / "refilling.py").write_text(REFILLING)
    keys = {"initial_state": "refilled", "plugins": [str(plugin)], "deltas": [1, 8], "realisations": 1000}
    keys |= {"s_max": 1, "length": 300, "t_max": 2, "time_points": 3}
    ensemble = sg.ensemble("start", **keys)
    run = sg.load(run_to_statistics(small_config(tmp_path / "run", **keys)).root)
    for values in ensemble.values["start"], run.values["start"]:
        assert [len(np.unique(values.sel(delta=delta, time=2))) for delta in (1, 8)] == [1000, 1000]
