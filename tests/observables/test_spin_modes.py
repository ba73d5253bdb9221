"""The table `spin_modes`, against a direct sum, the transform of C(x,t) and the diffusive law."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import solitongas as sg
from solitongas.config.loading import load
from solitongas.launch.cost.estimate import job_cost

Q = [0.01, 0.02, 0.04]


@pytest.mark.parametrize(
    "gas",
    [{"deltas": 1}, {"deltas": 8}, {"deltas": 1, "filling": 0.2, "right_movers": 0.9, "boundary": "open"}],
    ids=["isotropic", "anisotropic", "with a current"],
)
def test_it_is_the_transform_of_the_spin_correlation(gas):
    keys = gas | {"s_max": 200, "times": [200], "realisations": 600, "wavenumbers": Q}
    data = sg.ensemble("spin_modes", "spin_correlation", **keys)
    modes, profile = (table.squeeze("delta").sel(time=200) for table in data.values())
    x, cell = profile.x.dropna("bin"), float(profile.x[1] - profile.x[0])
    half = modes.wavenumber * cell / 2  # The cells of the profile blur it.
    phases = np.exp(-1j * modes.wavenumber * x) * cell * (half / np.sin(half)) ** 2
    transform = (phases * profile.correlation).sum("bin")
    assert np.all(abs(modes.correlation - transform.real) < 4 * modes.correlation_error)
    assert np.all(modes.correlation_error < 0.004)
    if "imaginary_part" in modes:
        assert np.all(abs(modes.imaginary_part - transform.imag) < 4 * modes.imaginary_part_error)
        assert abs(modes.imaginary_part[0]) > 10 * modes.imaginary_part_error[0]


@pytest.mark.slow
def test_it_follows_the_diffusive_law_above_the_isotropic_point_and_not_at_it():
    data = sg.ensemble("spin_modes", times=[1000], realisations=4000, wavenumbers=Q)["spin_modes"]
    law = 0.25 * np.exp(-(data.wavenumber**2) * sg.theory.spin_diffusion_constant(sg.Model(8)) * data.time)
    assert_allclose(data.correlation_theory.sel(delta=8), law.transpose("time", ...))
    scores = abs(data.correlation - law) / data.correlation_error
    assert scores.sel(delta=8).max() < 4 and scores.sel(delta=1, time=1000).min() > 10


def test_packed_rods_have_the_structure_factor_of_the_tonks_gas():
    size, density, q = 40, 0.012, np.array([0.005, 0.03, 0.05])
    keys = {"deltas": 1, "s_max": size, "densities": [0] * 39 + [density], "length": 24000, "times": [1]}
    found = sg.ensemble("spin_modes", **keys, wavenumbers=q.tolist(), realisations=400)["spin_modes"]
    # Rods of length 2s − 1 with exponential gaps, each of which holds s up spins.
    step = np.exp(1j * q * (2 * size - 1)) / (1 - 1j * q * (1 / density - (2 * size - 1)))
    exact = density * (2 * np.sin(q * size / 2) / q) ** 2 * ((1 + step) / (1 - step)).real
    found = found.sel(delta=1, time=0)
    assert np.all(abs(found.correlation - exact) < 4 * found.correlation_error)
    assert np.all(found.correlation_error < 0.1 * exact)


def test_the_estimate_grows_with_the_cells_of_the_largest_wavenumber():
    none, coarse, fine = (
        job_cost(load([], {"deltas": 1, "t_max": 1000, "realisations": 2, "wavenumbers": q}), "evolve", 1)
        for q in (None, [0.03, 0.3], [0.03, 3])
    )
    for without, less, more in zip(none, coarse, fine, strict=True):
        assert (more - without) / (less - without) == pytest.approx(10, rel=0.1)


def test_a_time_whose_correlations_outgrow_the_bulk_has_no_value():
    keys = {"deltas": 1, "s_max": 5, "filling": 0.2, "length": 2000, "wavenumbers": 0.1, "realisations": 3}
    rows = sg.ensemble("spin_modes", **keys, times=[100, 1000])["spin_modes"].squeeze()
    assert rows.correlation.isnull().values.tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"wavenumbers": 0}, "wavenumbers must be above 0"),
        ({"wavenumbers": [1e-3, 0.1]}, "wavenumbers must be at least .* to fit into the bulk"),
        ({"wavenumbers": 4}, "wavenumbers must be at most .* grid"),
        ({"wavenumbers": 1, "length": 1e7}, "wavenumbers must be at most .* memory"),
        ({"wavenumbers": 0.1, "boundary": "infinite"}, "wavenumbers has no effect with boundary infinite"),
        (
            {"wavenumbers": 0.1, "initial_state": "spin_wall", "polarisation": 0.5},
            "wavenumbers has no effect",
        ),
    ],
)
def test_what_cannot_be_resolved_is_refused_by_name(keys, named):
    with pytest.raises(sg.InputError, match=named):
        load([], keys)


def test_the_table_needs_its_key():
    with pytest.raises(sg.InputError, match="no table 'spin_modes' without wavenumbers"):
        sg.ensemble("spin_modes")
