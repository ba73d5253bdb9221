"""Flips in ensembles and in the workflow: one history, the laws, and the bulk."""

import numpy as np
import pytest
import xarray as xr
from launch.runs import jobs_since, run, stamps, write_config
from stage_runs import run_to_statistics, small_config

import solitongas as sg
from solitongas.config import Config
from solitongas.config.loading import load

SMALL = {"deltas": 1, "s_max": 6, "length": 400, "flip_rate": 0.2}
ERRORS = 3.5


def scores(table, name, expected):
    return np.ravel(np.abs(table[name] - expected) / table[f"{name}_error"])


def test_the_spins_at_delta_8_follow_the_law_of_their_own_rate():
    keys = {"deltas": 8, "flip_rate": 0.01, "times": [1e6], "realisations": 120}
    data = sg.ensemble("spin_transfer", "species", boundary="open", length=200_000, **keys)
    table = data["spin_transfer"]
    assert table.variance_theory.item() == pytest.approx(24.19, abs=0.005)
    assert scores(table, "variance", 24.19) < ERRORS < scores(table, "variance", 24.19 * 2**0.25)
    frozen = data["species"].sel(species=[8, 9, 10])
    assert scores(frozen, "variance", 14_711).max() < ERRORS
    assert frozen.excess_variance.isnull().all()


def test_the_transfer_of_rods_and_their_own_flight():
    rods = {"deltas": 1, "s_max": 1, "densities": [0.5], "rapidities": "maxwell", "flip_rate": 0.05}
    data = sg.ensemble("total_transfer", "species", times=[2000, 200_000], realisations=60, **rods)
    table = data["total_transfer"]
    assert table.ballistic_variance_theory.values.ravel() == pytest.approx([31.8, 318.3], 1e-3)
    assert scores(table, "variance", [31.8, 318.3]).max() < ERRORS
    assert scores(table, "variance", np.array([31.8, 318.3]) * 2**0.5).min() > ERRORS
    # σ δx ends up at v^eff/2γ, for the mean v^eff = 2⟨|λ|⟩.
    moved = 2 * np.sqrt(2 / np.pi) / 0.1
    assert scores(data["species"], "velocity", moved / table.time).max() < ERRORS
    assert scores(data["species"], "velocity", 0)[0] > ERRORS


def test_many_flips_make_the_maxwellian_gas_at_an_earlier_time():
    def variance(**keys):
        return sg.ensemble("spin_transfer", deltas=1, realisations=400, **keys)["spin_transfer"].isel(time=0)

    flipping = variance(flip_rate=0.05, times=[1e4])
    for factor, agrees in ((1, True), (0.8, False)):
        maxwellian = variance(rapidities="maxwell", times=[factor * (1e4 / 0.05) ** 0.5], seed=2)
        error = np.hypot(flipping.variance_error.item(), maxwellian.variance_error.item())
        assert (abs(flipping.variance.item() - maxwellian.variance.item()) < ERRORS * error) == agrees
    assert flipping.variance_theory.isnull().all()


@pytest.mark.parametrize("boundary", ["walls", "open"])
def test_the_narrowest_bulk_is_that_of_a_long_sample(boundary):
    gas = {"deltas": [1], "s_max": 2, "flip_rate": 0.05, "times": [2000], "boundary": boundary}
    shortest = next(size for size in range(500, 5000, 10) if Config(**gas, length=size).source_at().has_room)

    def variance(**keys):
        table = sg.ensemble("total_transfer", **gas, **keys)["total_transfer"]
        return table.variance.item(), table.variance_error.item()

    wide, error = variance(length=60_000, realisations=150)
    for keys, agrees in (({"length": shortest}, True), ({"length": shortest / 6, "region": "all"}, False)):
        narrow, narrows_error = variance(realisations=2500, **keys)
        assert (abs(narrow - wide) < ERRORS * np.hypot(error, narrows_error)) == agrees


def test_a_default_length_follows_the_slower_signals():
    lengths = [load((), {"t_max": 1e6, "flip_rate": rate}).length for rate in (0, 0.01, 1)]
    assert lengths == [1_900_000, 110_000, 16_000]
    # With a negative exponent, the slow species go further than the first.
    slow = {"t_max": 1e6, "flip_rate": 1, "deltas": 1}
    assert load((), slow | {"flip_exponent": -4}).length > 4 * load((), slow).length


class Follower(sg.Observable):
    """Keeps every snapshot, and reads it only when all have passed."""

    def declare(self):
        return [sg.Dataset(name, ("realisation", "time"), "f8", "Of the last particle.") for name in "xv"]

    def begin(self, realisation, row):
        self.kept = []

    def observe(self, snapshot):
        self.kept.append(snapshot)
        for late in self.kept[::-1] if snapshot.time == self.setup.times[-1] else ():
            self.rows["x"][late.row, late.time_index] = late.positions[-1]
            self.rows["v"][late.row, late.time_index] = late.velocity[-1]


@sg.observable(keep=True)
def last_particle(snapshot):
    return snapshot.positions[-1], snapshot.velocity[-1]


def test_all_observables_see_one_history():
    keys = SMALL | {"times": [10, 20, 30, 40], "trajectory_points": 9, "realisations": 4, "region": "all"}
    data = sg.ensemble(last_particle, Follower, "spin_picture", **keys)
    at_once = data.values["last_particle"].values[0]
    assert np.array_equal(at_once, np.stack([data.values[name][0] for name in "xv"], axis=-1))
    assert np.array_equal(at_once, sg.ensemble(last_particle, cores=2, **keys).values["last_particle"][0])
    assert set(np.ravel(at_once[..., 1])) == {-1, 1}

    @sg.observable(keep=True)
    def positions(snapshot):
        return snapshot.positions[paths.particle.values]

    paths = sg.ensemble("trajectories", **keys)["trajectories"].sel(delta=1)
    seen = sg.ensemble(positions, **keys | {"realisations": 1}).values["positions"]
    assert np.array_equal(seen.values[0, 0].T, paths.position.sel(time=seen.time.values))


@pytest.mark.parametrize("boundary", ["walls", "open", "ring"])
@pytest.mark.parametrize("rate", [0, 0.05])
def test_the_velocity_of_a_snapshot_is_that_with_which_it_goes_on(boundary, rate):
    def unordered(model, length, random):
        return sg.State([1, 3, 1, 2], [1, -1, -1, 1], random.uniform(-5, 5, 4), length)

    @sg.observable(keep=True)
    def motion(snapshot):
        return snapshot.positions, snapshot.velocity

    keys = {
        "times": [70, 70.000001],
        "flip_rate": rate,
        "length": 40,
        "realisations": 6,
        "boundary": boundary,
    }
    keys |= {} if boundary == "ring" else {"region": "all"}
    x, v = np.moveaxis(
        sg.ensemble(motion, initial_state=unordered, **SMALL | keys)
        .values["motion"]
        .values.reshape(6, 3, 2, 4),
        2,
        0,
    )
    np.testing.assert_allclose((x[:, 2] - x[:, 1]) / 1e-6, v[:, 1], atol=1e-6)
    assert np.array_equal(v[:, 0], np.tile([1, -1 / 9, -1, 1 / 4], (6, 1)))
    assert np.array_equal(v[:, 0], v[:, 1]) == (boundary != "walls" and not rate)


def test_velocities_outside_the_bulk_are_refused():
    with pytest.raises(sg.InputError, match="depends on what the ends"):
        sg.ensemble(lambda snapshot: snapshot.velocity.mean(), **SMALL, times=[100], realisations=3)


@sg.local_equilibrium
def bump(x):
    return {"densities": [0.2 + 0.4 * np.exp(-((x / 50) ** 2))], "drift": 1}


@pytest.mark.parametrize(
    "keys",
    [
        {"initial_state": "domain_wall", "filling_right": 0.1, "right_movers": 0.9},
        {"initial_state": "spin_wall", "polarisation": 0.5},
        {"initial_state": bump},
    ],
)
def test_other_states_run_without_theory(keys):
    names = ["local_profile"] if keys["initial_state"] is bump else ["spin_profile", "spin_junction_transfer"]
    for table in sg.ensemble(*names, deltas=1, flip_rate=0.5, times=[1e4], realisations=4, **keys).values():
        measured = table[next(iter(table))]
        assert table.in_bulk.all() and measured.notnull().all()
        assert table[f"{measured.name}_theory"].isnull().all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"flip_rate": -1}, "flip_rate must be at least 0, got -1"),
        (
            {"flip_rate": 0.1, "boundary": "infinite"},
            "flip_rate must be 0 for the infinite gas.*boundary: open",
        ),
        (
            {"flip_rate": 0.1, "boundary": "open", "right_movers": 1},
            "right_movers 1 is no equilibrium with a flip_rate",
        ),
        (
            {"flip_rate": 0.1, "boundary": "ring", "rapidities": [1, 2]},
            "rapidities are no equilibrium with a flip_rate",
        ),
        ({"flip_exponent": 1}, "flip_exponent has no effect without a flip_rate"),
    ],
)
def test_bad_keys(keys, words):
    with pytest.raises(sg.InputError, match=words) as refusal:
        load((), keys)
    assert "\n" not in str(refusal.value)


@pytest.mark.slow
@pytest.mark.parametrize("boundary", ["walls", "ring"])
def test_any_number_of_ranks_gives_the_same_bytes(tmp_path, boundary):
    one, three = (
        run_to_statistics(small_config(tmp_path / str(ranks), flip_rate=0.2, boundary=boundary), ranks)
        for ranks in (1, 3)
    )
    assert one.aggregate("1").read_bytes() == three.aggregate("1").read_bytes()


@pytest.mark.slow
def test_another_rate_evolves_the_same_samples_again(tmp_path):
    config, output = write_config(tmp_path / "config.yaml", s_max=30), tmp_path / "results"
    run(config, "statistics", "--cores", 1, cwd=tmp_path)
    before = stamps(output)
    run(config, "--cores", 1, "--config", "flip_rate=0.3", "flip_exponent=1", cwd=tmp_path)
    assert {job.partition("_")[0] for job in jobs_since(before, output)} == {
        "evolve",
        "aggregate",
        "statistics",
        "figures",
    }

    results = sg.load(output)
    assert results.model(1) == sg.Model(s_max=30, flip_rate=0.3, flip_exponent=1)
    assert set(results.claims.verdict.values) == {"does not apply"}
    assert "with flips, to which the paper's claims do not apply" in (output / "report.html").read_text()
    assert not (output / "figures/fig8_velocities.png").exists()
    assert sg.draw(results, "fig5_structure_factor").axes[0].get_xlabel() == "$x/t^{2/7}$"
    again = sg.ensemble("spin_transfer", **results.parameters)
    xr.testing.assert_allclose(results.estimates["spin_transfer"], again["spin_transfer"], rtol=1e-9)
