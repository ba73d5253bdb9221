"""The tables of a ring, against sums over its particles, an open sample and Euler's solution."""

import numpy as np
import pytest
import xarray as xr
from launch.runs import run, write_config

import solitongas as sg
from solitongas.config.loading import load

RING = {"boundary": "ring", "deltas": 1}
RODS = {"s_max": 1, "densities": [0.9], "rapidities": "maxwell"}
ERRORS = 3.5


def crossed(paths, species, cuts, length):
    """δm by time and cut: each image of a cut that a particle has passed counts."""
    start, end = paths.positions[0], paths.positions[0] + paths.displacements
    return species @ (np.floor((start[:, None] - cuts) / length) - np.floor((end[..., None] - cuts) / length))


@pytest.mark.parametrize(
    "gas",
    [{"s_max": 5, "right_movers": 0.8}, {"s_max": 2, "densities": [0.1, 0.1], "rapidities": [-2, 0.5]}, RODS],
)
def test_transfers_count_every_lap_and_all_particles_count(gas):
    model, length, times, cuts = sg.Model(**gas), 60, [0, 7, 3000], np.arange(-25.0, 30, 10)
    data = sg.ensemble(
        "total_transfer", "species", **RING, **gas, length=length, times=times, cuts=6, realisations=5
    )
    states = [sg.sample(model, length, 1, k, "ring") for k in range(5)]
    transfers = [
        crossed(sg.evolve(model, each, times, "ring"), each.species, cuts, length) for each in states
    ]
    mean = -model.sizes @ sg.theory.particle_current(model) * np.array(times)[:, None]
    found = data["total_transfer"].sel(delta=1, cutoff=model.s_max)
    np.testing.assert_allclose(found.variance, ((transfers - mean) ** 2).mean(axis=(0, 2))[1:])
    assert np.abs(transfers).max() > 5 * length
    assert (data["species"].particles.sum("species") == sum(len(each.species) for each in states)).all()
    assert found.ballistic_variance_theory[-1].isnull()


def test_a_wall_on_a_ring_counts_its_laps_in_charge_and_spin_alike():
    @sg.observable(keep=True)
    def charge(snapshot):
        start = snapshot.initial.positions
        return snapshot.species @ (np.floor((start + snapshot.displacements) / 80) - np.floor(start / 80))

    keys = {
        "initial_state": "domain_wall",
        "filling": 0.3,
        "filling_right": 0.1,
        "right_movers": 1,
        "s_max": 4,
    }
    data = sg.ensemble(
        charge,
        "junction_transfer",
        "spin_junction_transfer",
        **RING,
        **keys,
        length=80,
        times=[2, 5000],
        realisations=30,
    )
    expected = data.values["charge"].mean("realisation")[0, 1:].values
    np.testing.assert_allclose(data["junction_transfer"]["mean"][0], expected)
    assert expected[-1] > 300 and abs(data["spin_junction_transfer"]["mean"][0, -1] - expected[-1]) < 2
    assert data["junction_transfer"].mean_theory.notnull().values.tolist() == [[True, False]]


def test_until_signals_meet_it_is_the_infinite_gas_and_later_it_is_not():
    def variance(time, **keys):
        table = sg.ensemble("spin_transfer", deltas=8, times=[time], **keys)["spin_transfer"]
        return table.variance.item(), table.variance_error.item()

    for time, length, agrees in ((300, 4000, True), (30_000, 400, False)):
        ring = variance(time, boundary="periodic", length=length, realisations=400)
        line = variance(time, boundary="infinite", cuts=256, realisations=40)
        assert (abs(ring[0] - line[0]) < ERRORS * np.hypot(ring[1], line[1])) == agrees


def test_a_length_that_is_not_given_keeps_signals_apart_and_a_given_one_stays():
    config = load((), {"boundary": "periodic"})
    assert (config.boundary, config.length) == ("ring", 32_000)
    config = load((), {"boundary": "ring", "length": 100, "t_max": 1e10})
    assert (config.length, config.s_max) == (100, 2000)


@pytest.mark.parametrize("gas", [{"s_max": 6, "right_movers": 0.9}, RODS])
def test_the_modes_of_a_ring_are_direct_sums(gas):
    length, times = 200, [0, 5, 900]
    q, model = 2 * np.pi / length * np.array([1, 2, 9]), sg.Model(**gas)
    keys = {"length": length, "times": times, "wavenumbers": q.round(6), "realisations": 4}
    table = sg.ensemble("spin_modes", **RING, **gas, **keys)["spin_modes"].sel(delta=1)

    def modes(state):
        if not model.has_spins:
            return np.exp(-1j * q * sg.evolve(model, state, times, "ring").positions[..., None]).sum(axis=1)
        edges = np.linspace(-100, 100, 20_001)
        return np.diff(sg.magnetisation(model, state, times, edges, "ring")) @ np.exp(
            -1j * np.outer(edges[1:], q)
        )

    found = np.array([modes(sg.sample(model, length, 1, k, "ring")) for k in range(4)])
    expected = (found * found[:, :1].conj()).mean(axis=0) / length
    np.testing.assert_allclose(table.correlation, expected.real, atol=3e-3 * abs(expected).max())
    if model.has_spins:
        np.testing.assert_allclose(table.imaginary_part, expected.imag, atol=3e-3 * abs(expected).max())


@pytest.mark.parametrize("boundary", ["ring", "open"])
def test_dense_rods_have_the_structure_factor_of_tonks(boundary):
    q, density = 2 * np.pi / 4000 * np.array([40, 400, 3200]), 0.8
    keys = RODS | {
        "densities": [density],
        "length": 4000,
        "times": [1],
        "wavenumbers": q,
        "realisations": 400,
    }
    table = sg.ensemble("spin_modes", deltas=1, boundary=boundary, **keys)["spin_modes"].sel(delta=1, time=0)

    def tonks(density):
        """Neighbours are a rod and an exponential gap apart."""
        step = np.exp(1j * q) / (1 - 1j * q * (1 / density - 1))
        return density * ((1 + step) / (1 - step)).real

    assert (abs(table.correlation - tonks(density)) < ERRORS * table.correlation_error).all()
    assert (abs(table.correlation - tonks(0.75)) > ERRORS * table.correlation_error).any()


def test_a_wave_round_the_ring_follows_euler_after_signals_have_met():
    @sg.local_equilibrium
    def wave(x):
        return {"densities": [0.3 + 0.15 * np.sin(2 * np.pi * x / 2000)]}

    keys = {
        "length": 2000,
        "times": [1400],
        "profile_edges": np.linspace(-1000, 1000, 9),
        "realisations": 300,
    }
    table = sg.ensemble("local_profile", initial_state=wave, **RING, **keys)["local_profile"].sel(
        delta=1, species=1
    )
    assert (abs(table.density - table.density_theory) < ERRORS * table.density_error).all()
    assert np.ptp(table.density_theory[-1].values) > 0.2


def rods(count):
    return lambda model, length, random: sg.State(
        [1] * count, [1] * count, random.uniform(0, 1, count), length
    )


def test_own_rods_that_are_too_dense_for_spins_can_be_followed():
    keys = RING | {"s_max": 1, "length": 10, "times": [3], "realisations": 2}
    data = sg.ensemble({"moved": lambda now: now.displacements.mean()}, initial_state=rods(8), **keys)
    assert data["moved"]["mean"][0, -1] == pytest.approx(3)
    with pytest.raises(
        sg.InputError, match=r"spins of the state do not fit on a ring of length 10.* above 16"
    ):
        sg.ensemble("spin_profile", initial_state=rods(8), **keys)
    with pytest.raises(
        sg.InputError, match=r"does not fit on a ring of length 10: .* above 11 \(realisation 0\)"
    ):
        sg.ensemble("spin_profile", initial_state=rods(11), **keys)


def test_a_spin_wall_is_drawn_until_it_fits():
    keys = RING | {"initial_state": "spin_wall", "length": 50, "times": [3], "realisations": 20}

    def charge(snapshot):
        return np.diff(snapshot.magnetisation([0, 50]))[0] + 25, snapshot.species.sum()

    found = sg.ensemble(sg.observable(charge, keep=True), polarisation=0.5, **keys).values["charge"].values
    assert np.array_equal(found[..., 0], found[..., 1]) and 15 < found.min() < found.max() < 25
    with pytest.raises(sg.InputError, match="needs a length above 50"):
        sg.ensemble(charge, polarisation=1, **keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"wavenumbers": [0.1]}, "length 100, got 0.1: the nearest are 0.0628318530718 and 0.125663706144$"),
        ({"wavenumbers": [0.01]}, "the nearest are 0.0628318530718 and"),
        ({"region": "all"}, "region has no effect with boundary ring"),
        ({"solver": "lbfgs"}, "solver has no effect with boundary ring"),
    ],
)
def test_bad_keys(keys, words):
    with pytest.raises(sg.InputError, match=words):
        load((), RING | {"length": 100} | keys)


@pytest.mark.slow
def test_a_run_judges_claims_only_before_signals_meet(tmp_path):
    keys = {"boundary": "periodic", "s_max": 100, "length": 2000, "t_max": 10_000, "time_points": 14}
    keys |= {"realisations": 80, "batch_size": 40, "groups": 20, "wavenumbers": [np.pi / 100]}
    run(write_config(tmp_path / "config.yaml", **keys), "--cores", 2, cwd=tmp_path)
    results = sg.load(tmp_path / "results")
    assert "on a ring of length 2000" in (tmp_path / "results/report.html").read_text()
    windows = [check["window"] for check in results.claims.checks.values[0]]
    assert windows and all(window.startswith("t = 460") for window in windows)
    again = sg.ensemble("spin_modes", "total_transfer", **results.parameters)
    for name, table in again.items():
        xr.testing.assert_allclose(results.estimates[name], table, rtol=1e-9)
