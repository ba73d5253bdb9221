"""Tables of C(x,t) hold all of it, and their theory is that of the gas that was simulated."""

import numpy as np
import pytest

import solitongas as sg
from solitongas.config.loading import load
from solitongas.observables.spin.correlation import SpinCorrelation

SMALL = {"deltas": 8, "length": 6000, "times": [100]}


@pytest.mark.parametrize(
    "gas",
    [
        {"filling": 0.1},
        {"s_max": 1, "densities": [0.4]},
        {"s_max": 5},
        {"s_max": 40, "densities": [0] * 39 + [0.012], "length": 24000},
    ],
    ids=["dilute", "rods", "few species", "packed rods"],
)
def test_the_range_holds_all_the_weight(gas):
    data = sg.ensemble("spin_correlation", "spin_weights", **SMALL | gas, realisations=300)
    model = load([], SMALL | gas).model()
    total = model.densities @ sg.theory.dress(model, model.sizes) ** 2
    weights = data["spin_weights"].squeeze()
    assert np.all(abs(weights.weight - total) < 4 * weights.weight_error)
    assert not np.any(abs(weights.weight_theory - total) > 1e-9)
    last = data["spin_correlation"].sel(time=100).squeeze().dropna("bin", subset=["x"])
    assert np.all(abs(last.correlation[[0, -1]]) < 4 * last.correlation_error[[0, -1]])


@pytest.mark.parametrize("gas", [{"filling": 0.1}, {"s_max": 1}])
def test_the_point_charges_are_shown_beyond_the_fastest_peak(gas):
    keys = SMALL | gas | {"times": [3, 300], "distribution_times": "all", "realisations": 2}
    table, model = sg.ensemble("structure_factor", **keys)["structure_factor"], load([], keys).model()
    speed, rate = sg.theory.effective_velocity(model)[0], sg.theory.variance_rate(model, species=[1])[0]
    assert np.all(table.x.max("bin") >= speed * table.time + 3 * np.sqrt(rate * table.time))


@pytest.mark.parametrize(("s_max", "is_given"), [(5, False), (2000, True)])
def test_the_laws_of_a_gas_without_a_largest_species_are_given_only_where_that_does_not_show(s_max, is_given):
    columns = {
        "spin_modes": "correlation_theory",
        "spin_correlation": "correlation_theory",
        "spin_weights": "weight_theory",
        "spin_transfer": "variance_theory",
        "species_theory": "printed_diffusion_theory",
    }
    keys = SMALL | {"deltas": [1, 8], "s_max": s_max, "wavenumbers": 0.03, "realisations": 2}
    for name, table in sg.ensemble(*columns, **keys).items():
        assert table[columns[name]].notnull().any() == is_given, name


def test_the_diffusive_law_has_the_weight_chi():
    rows = sg.ensemble("spin_correlation", **SMALL, realisations=2)["spin_correlation"].sel(delta=8, time=100)
    assert np.trapezoid(rows.correlation_theory, rows.x) == pytest.approx(0.25, rel=1e-3)


def test_only_runs_with_other_cells_have_a_new_version():
    assert [SpinCorrelation.version_at(load([], {}), delta) for delta in (1, 8)] == [1, 1]
    assert SpinCorrelation.version_at(load([], SMALL | {"filling": 0.1}), 8) == 2


def test_tails_that_underflow_are_no_error():
    keys = SMALL | {"deltas": [1, 8], "s_max": 60, "times": [1, 10, 100], "realisations": 3}
    with np.errstate(all="raise"):
        data = sg.ensemble("structure_factor", "spin_correlation", **keys)
    assert data["structure_factor"].scaled_kpz_fit.max() > 0 and data["spin_correlation"].kpz_fit.max() > 0


def test_quantiles_that_share_one_bin_are_rough():
    keys = {"boundary": "infinite", "s_max": 100, "tagged_species": [20], "times": [0.01, 100]}
    table = sg.ensemble("displacement_quantiles", **keys, deltas=1, realisations=40)["displacement_quantiles"]
    assert table.tail_ratio_error.sel(time=0.01) < 1e-12
    assert table.rough.values.ravel().tolist() == [1, 0]
