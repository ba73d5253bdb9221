"""Ensembles and runs of gases with their own densities and rapidities."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import solitongas as sg
from solitongas import figures
from solitongas.config.loading import load
from solitongas.stages import provenance
from solitongas.storage.states import StateReader, StoredState, write_states

RODS = {"deltas": 1, "s_max": 1, "densities": [0.7], "rapidities": "maxwell"}
THREE = {"deltas": 1, "s_max": 3, "densities": [0.1, 0.05, 0.03], "velocities": [1, 0.5, 0.25]}


def agrees(rows, name, expected, precision):
    """Within four errors, which are below this share of the value."""
    error = rows[f"{name}_error"]
    return bool(
        np.all(np.abs(rows[name] - expected) < 4 * error) and np.all(error < precision * np.abs(expected))
    )


@pytest.mark.parametrize("boundary", ["walls", "open"])
def test_rods_follow_their_theory_in_the_bulk(boundary):
    """One species has its variance rate at all times. Its λ mixes Gaussians, which leaves a kurtosis."""
    keys = {"boundary": boundary, "length": 20_000, "times": [100], "realisations": 400}
    data = sg.ensemble("species", "species_theory", "total_transfer", **RODS, **keys)
    rows, theory, total = (table.squeeze() for table in data.values())
    assert agrees(rows, "diffusion", theory.variance_rate_theory, 0.02)
    assert agrees(rows, "velocity", theory.velocity_theory, 0.001)
    assert agrees(rows, "kurtosis", 0.383 + 1 / rows.variance, 0.15)
    assert agrees(theory, "density", 0.7, 0.001)
    assert agrees(total, "variance", total.ballistic_variance_theory, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "boundary"), [("maxwell", "walls"), ([-2, 0, 0.5, 0.5], "open"), (None, "infinite")]
)
def test_three_species_follow_theirs(law, boundary):
    keys = {"boundary": boundary, "rapidities": law, "times": [2000], "realisations": 400}
    keys |= {"tagged_species": [1, 2, 3]} if boundary == "infinite" else {"length": 50_000}
    data = sg.ensemble("species", "species_theory", "spin_transfer", **THREE, **keys)
    rows, theory, spins = (table.squeeze() for table in data.values())
    assert agrees(rows, "diffusion", theory.variance_rate_theory, 0.03)
    assert agrees(rows, "velocity", theory.velocity_theory, 0.01)
    assert agrees(spins, "variance", spins.ballistic_variance_theory, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "gas", [RODS, THREE | {"rapidities": "maxwell"}, {"deltas": 1, "s_max": 30, "filling": 0.2}]
)
def test_the_structure_factor_is_the_ballistic_one(gas):
    keys = {"boundary": "open", "length": 100_000, "times": [1000], "realisations": 600}
    rows = (
        sg.ensemble("structure_factor", **gas, **keys)["structure_factor"]
        .sel(delta=1, time=1000)
        .dropna("bin", subset=["x"])
    )

    def misfit(curve):
        return float((((rows.scaled_correlation - curve) / rows.scaled_correlation_error) ** 2).mean())

    assert misfit(rows.scaled_correlation_theory) < 2 < misfit(1.3 * rows.scaled_correlation_theory)


def test_a_particle_at_rest_is_measured_and_each_about_its_own_drift():
    keys = RODS | {
        "rapidities": [-3, 0, 0, 3],
        "length": 3000,
        "region": "all",
        "times": [5],
        "realisations": 3,
    }
    model, residuals = load([], keys).model(), []
    for state in (sg.sample(model, 3000, 1, index) for index in range(3)):
        moves = sg.evolve(model, state, [5]).displacements[0] - state.rapidity * 5 / 0.3
        residuals += (state.chirality * moves).tolist()
    data = sg.ensemble("species", {"resting": lambda now: np.sum(now.rapidity == 0)}, **keys)
    row = data["species"].squeeze()
    assert_allclose([row.particles, row.variance], [len(residuals), np.var(residuals, ddof=1)])
    assert 0.45 < 3 * data["resting"]["mean"][0, 0] / len(residuals) < 0.55


def test_the_bulk_goes_by_each_particles_own_velocity():
    def strays(now):
        middle = now.initial.positions + now.rapidity / 0.3 * now.time / 2
        return np.abs(middle[now.in_bulk]).max() - np.abs(middle[~now.in_bulk]).min(initial=1e9)

    data = sg.ensemble(strays, **RODS, length=3000, times=[100], realisations=2)
    assert -5 < data["strays"]["mean"].sel(time=100) < 0


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"densities": [-1]}, "densities must be at least 0"),
        ({"densities": [1]}, "densities must be below 1"),
        ({"s_max": 2}, "densities must list one density"),
        ({"filling": 0.2}, "densities take the place of filling"),
        ({"rapidities": "boltzmann"}, "rapidities must be a list of finite numbers or maxwell"),
        ({"rapidities": [1, -2]}, "rapidities are no equilibrium between walls"),
        ({"boundary": "infinite"}, "rapidities cannot be given for the infinite gas"),
        ({"boundary": "infinite", "rapidities": None}, "densities are too high for the infinite gas"),
        ({"initial_state": "domain_wall", "filling_right": 0.1}, "densities .* needs a filling"),
        ({"initial_state": "spin_wall", "polarisation": 0.1}, "densities .* needs a filling"),
        ({"initial_state": "spin_wall", "polarisation": 0.1, "densities": None}, "rapidities cannot be"),
    ],
)
def test_a_bad_config_gets_one_line_that_names_the_key(keys, named):
    with pytest.raises(sg.InputError, match=named) as caught:
        load([], RODS | keys)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "wanted", ["spin_transfer", lambda now: now.magnetisation([0]), lambda now: now.initial.spins.peaks]
)
def test_dense_rods_have_no_spins_to_measure(wanted):
    with pytest.raises(sg.InputError, match=r"densities .* no spins"):
        sg.ensemble(wanted, **RODS, length=500, times=[1], realisations=2)


def test_rapidities_that_are_symmetric_but_for_their_rounding_suit_walls():
    rounded = np.linspace(-1, 1, 10)
    assert sorted(rounded) != sorted(-rounded)
    assert load([], {"rapidities": rounded, "times": [10]}).model().is_symmetric
    with pytest.raises(sg.InputError, match="no equilibrium between walls"):
        load([], {"rapidities": rounded + 1e-6, "times": [10]})


def test_the_largest_wavenumber_is_the_one_that_a_refusal_names():
    assert load([], {"wavenumbers": [np.pi], "times": [10]}).wavenumbers == (np.pi,)
    with pytest.raises(sg.InputError, match="at most π for the spins' own grid"):
        load([], {"wavenumbers": [3.15], "times": [10]})


def test_samples_are_drawn_again_for_another_gas():
    changes = {}, {"densities": [0.6]}, {"rapidities": [-1, 1]}
    assert len({str(provenance.of_samples(load([], RODS | keys))) for keys in changes}) == 3


def test_a_sample_file_holds_states_with_and_without_rapidities(tmp_path):
    states = [sg.State.from_rapidities([1, 2], pair, [0, 9], 50) for pair in ([1, -1], [0, -2.5], [-1, 1])]
    write_states(tmp_path / "s.h5", {"first": 0}, range(3), ([StoredState.of(each)] for each in states))
    with StateReader(tmp_path / "s.h5") as reader:
        for state, stored in zip(states, reader.states(range(3)), strict=True):
            assert_array_equal(sg.State(**stored._asdict(), length=50).rapidity, state.rapidity)


def test_only_figures_that_mean_something_are_drawn():
    names = [name.partition("_")[0] for name in figures.for_run(load([], RODS))]
    assert names == ["fig1", "fig3", "fig4", "fig5", "fig7", "fig8", "fig9", "running"]
    assert "spin_picture" in figures.for_run(load([], THREE))


@pytest.mark.slow
@pytest.mark.parametrize(
    "gas",
    [RODS, THREE | {"rapidities": [-2, 0, 0.5], "boundary": "open"}],
    ids=["rods", "three species with a current"],
)
def test_the_workflow_gives_the_tables_of_the_ensemble(gas, tmp_path):
    keys = gas | {"length": 2000, "t_max": 50, "time_points": 6, "realisations": 20, "batch_size": 8}
    results = sg.run(**keys, output=str(tmp_path), ranks=2)
    for name, table in sg.ensemble("species", "screening", "structure_factor", **keys).items():
        for column, values in table.data_vars.items():
            assert_allclose(results.estimates[name][column], values, rtol=1e-6, atol=1e-10, err_msg=column)
    assert set(results.claims.verdict.values.tolist()) == {"does not apply"}
    kept = results.trajectories.isel(delta=0, realisation=1)
    assert set(kept.rapidity.values[kept.species > 0]) <= set(
        sg.sample(results.model(1), 2000, 1, 1).rapidity
    )
    page = (tmp_path / "report.html").read_text()
    assert "claims do not apply" in page and 'id="verdicts"' not in page
    links = re.findall(r'href="(tables/[^"]+)"', page)
    assert links and all((tmp_path / link).exists() for link in links)


@pytest.mark.slow
@pytest.mark.parametrize("law", ["maxwell", [-2, -0.5, 0.5, 2]])
def test_a_domain_wall_takes_rapidities(law):
    keys = {
        "initial_state": "domain_wall",
        "filling": 0.3,
        "filling_right": 0.1,
        "rapidities": law,
        "deltas": 1,
    }
    data = sg.ensemble("junction_transfer", **keys, s_max=6, length=20_000, times=[1000], realisations=400)
    row = data["junction_transfer"].sel(delta=1, time=1000)
    if law == "maxwell":  # It has no theory, but carries charge from the denser side.
        assert np.isnan(row.mean_theory) and row["mean"] > 50 * row.mean_error
    else:
        assert agrees(row, "mean", row.mean_theory, 0.01) and agrees(
            row, "variance", row.variance_theory, 0.1
        )
