"""`boundary: infinite`, through `sg.ensemble` and through the workflow."""

import numpy as np
import pytest
from launch.runs import run, stamps, written_since
from numpy.testing import assert_allclose
from scipy import stats

import solitongas as sg
from solitongas.config.loading import load
from solitongas.observables.spin.covariance import predicted_correlation

SMALL = {"boundary": "infinite", "deltas": [1, 8], "s_max": 200, "times": [10, 1000], "cuts": 9, "groups": 4}
TABLES = ("spin_transfer", "spin_distributions", "spin_covariance")
PLUGIN = """
import solitongas as sg

@sg.observable(keep=True)
def crossed(snapshot):
    return snapshot.initial.magnetisation([0, 5]) - snapshot.magnetisation([0, 5])
"""


def test_the_tables_are_those_of_the_gas_itself():
    data = sg.ensemble(*TABLES, **SMALL, realisations=12, seed=4)
    gases = [sg.InfiniteGas(sg.Model(s_max=200), 4, index) for index in range(12)]
    change = np.array(
        [np.diff(gas.magnetisation([0, 1000], 100 * np.arange(-4, 5)), axis=0)[0] for gas in gases]
    )
    transfer, variance = data["spin_transfer"].sel(delta=1, time=1000), np.mean(change**2)
    assert_allclose([transfer.variance, transfer.kurtosis], [variance, np.mean(change**4) / variance**2 - 3])
    covariance = data["spin_covariance"].sel(delta=1, time=1000).dropna("distance")
    assert_allclose(covariance.distance, 100 * np.arange(7))
    assert_allclose(covariance.correlation[2], np.mean(change[:, 2:] * change[:, :-2]) / variance)
    assert data["spin_distributions"]["count"].sel(delta=1, time=1000).sum() == change.size


@pytest.mark.slow
@pytest.mark.parametrize(
    "gas",
    [{"deltas": 1}, {"deltas": 8}, {"deltas": 1, "filling": 0.3, "right_movers": 0.9}],
    ids=["isotropic", "anisotropic", "with a current"],
)
def test_it_agrees_with_the_open_sample(gas):
    keys = gas | {"s_max": 100, "times": [30, 300]}
    infinite = sg.ensemble("spin_transfer", **keys, boundary="infinite", cuts=40, realisations=1000)
    placed = sg.ensemble("spin_transfer", **keys, boundary="open", length=40_000, realisations=200)
    one, other = infinite["spin_transfer"], placed["spin_transfer"]
    for name in ("variance", "skewness", "kurtosis"):
        error = np.hypot(one[f"{name}_error"], other[f"{name}_error"])
        assert np.all(np.abs(one[name] - other[name]) < 4 * error), name
    assert np.all(one.variance_error < 0.04 * one.variance)


@pytest.mark.slow
def test_the_covariance_is_that_of_a_diffusing_pattern_above_the_isotropic_point():
    keys = SMALL | {"deltas": 8, "s_max": 500, "times": 1e5, "cuts": 64, "groups": 40}
    rows = sg.ensemble("spin_covariance", **keys, realisations=600)["spin_covariance"].squeeze()[
        {"distance": slice(1, None)}
    ]
    assert np.all(np.abs(rows.correlation - rows.gaussian_correlation) < 4 * rows.correlation_error)
    assert rows.correlation[0] > 10 * rows.correlation_error[0]


def test_predicted_correlations():
    x = np.array([0, 0.5, 1, 3])
    closed = np.sqrt(2 * np.pi) * (stats.norm.pdf(x) - x * stats.norm.sf(x))
    assert_allclose(predicted_correlation(stats.norm.pdf, x / np.sqrt(2 / np.pi)), closed, atol=1e-4)
    kpz = predicted_correlation(sg.reference.kpz_scaling_function, np.array([1, 2]) / 0.5752)
    assert_allclose(kpz, [0.0875, 0.0010], atol=3e-4)


@pytest.mark.parametrize("name", ["positions", "displacements", "species", "chirality", "in_bulk", "spins"])
def test_asking_for_particles_is_refused(name):
    with pytest.raises(
        sg.InputError, match=f"boundary infinite places no particles, so there is no `{name}`"
    ):
        sg.ensemble(lambda snapshot: getattr(snapshot.initial, name), **SMALL, realisations=2)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"initial_state": "spin_wall", "polarisation": 0.5}, "cannot start from initial_state spin_wall"),
        ({"initial_state": lambda model, length, random: None}, "a gas in equilibrium"),
        ({"length": 500}, "length has no effect with boundary infinite"),
        ({"kept_trajectories": 3}, "kept_trajectories has no effect"),
        ({"solver": "lbfgs"}, "solver has no effect"),
        ({"s_max": 1_000_001}, "s_max must be at most"),
        ({"times": 2e13}, "times.* must be at most"),
        ({"times": 1e13, "s_max": 1, "velocities": [2]}, "would travel 2e"),
        (
            {"boundary": "open", "s_max": 20_001},
            "s_max must be at most 20000, got 20001: only boundary infinite",
        ),
        ({"boundary": "walls", "times": 1e11}, "times must be at most 1e10"),
    ],
)
def test_what_it_cannot_do_is_refused(keys, named):
    with pytest.raises(sg.InputError, match=named):
        sg.ensemble("spin_transfer", **SMALL | keys)


def test_it_has_no_table_of_particles():
    with pytest.raises(sg.InputError, match=r"no table 'species', only .*spin_covariance"):
        sg.ensemble("species", **SMALL)


def test_the_length_of_an_earlier_file_is_ignored(tmp_path):
    (file := tmp_path / "config.yaml").write_text("length: 700\nkept_trajectories: 5\n")
    assert load([file], {"boundary": "infinite"}) == load([], {"boundary": "infinite"})


@pytest.mark.slow
def test_the_workflow_gives_the_same_numbers_and_stores_no_samples(tmp_path):
    (tmp_path / "own.py").write_text(PLUGIN)
    keys = SMALL | {"realisations": 20, "batch_size": 8, "plugins": [str(tmp_path / "own.py")]}
    results = sg.run(**keys, output=str(output := tmp_path / "results"), ranks=2)
    expected = sg.ensemble(*TABLES, "crossed", **keys)
    for name in (*TABLES, "crossed"):
        for column, values in expected[name].data_vars.items():
            assert_allclose(results.estimates[name][column], values, rtol=1e-8, atol=1e-12, err_msg=column)
    gas = sg.InfiniteGas(sg.Model(8, 200), seed=1, realisation=17)
    kept = results.values["crossed"].sel(delta=8, realisation=17, time=1000)
    assert_allclose(kept, -np.diff(gas.magnetisation([0, 1000], [0, 5]), axis=0)[0])
    assert not (output / "samples").exists()
    assert {path.stem for path in output.glob("figures/*.png")} == {"spin_transfer", "spin_shape", "crossed"}
    assert "on the whole line." in (output / "report.html").read_text()
    with pytest.raises(sg.StorageError, match="transfers"):
        _ = results.transfers

    before = stamps(output)
    flags = [f"{key}={value}" for key, value in (keys | {"realisations": 24}).items()]
    run("statistics", "--config", *flags, "keep_batches=false", cwd=tmp_path)
    assert "aggregates/delta1.h5" in written_since(before, output)
    assert {path.stem for path in output.glob("evolved/*/*.h5")} == {"batch_16-20"}  # no batch of this run
    grown = sg.ensemble("spin_transfer", **keys | {"realisations": 24})["spin_transfer"]
    assert_allclose(sg.load(output).estimates["spin_transfer"].variance, grown.variance, rtol=1e-8)
