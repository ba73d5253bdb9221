"""The second moment of C(x,t), the diffusion constant and the Drude weight."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from launch.runs import planned, run

import solitongas as sg


def transport(**keys):
    return sg.ensemble("spin_transport", distribution_times="all", **keys)["spin_transport"]


def gaps(table, name, expected):
    return abs(table[name] - expected) / table[f"{name}_error"]


def test_the_diffusion_constant_tends_to_that_of_the_largest_particles():
    table = transport(deltas=[2, 8], times=[250, 1000], realisations=4000)
    early, late = table.sel(time=250), table.sel(time=1000)
    expected = np.array([1.060, 0.922])
    np.testing.assert_allclose(late.diffusion_constant_theory, expected, atol=5e-4)
    assert (late.diffusion_constant_error < 0.02 * late.diffusion_constant).all()
    assert (late.drude_weight_theory == 0).all()
    # It falls short of its limit by a part that goes as 1/√t.
    limit = 2 * late.diffusion_constant - early.diffusion_constant
    error = np.hypot(2 * late.diffusion_constant_error, early.diffusion_constant_error)
    assert (abs(limit - expected) < 3 * error).all() and (abs(limit - expected[::-1]) > 4 * error).all()
    np.testing.assert_allclose(late.second_moment, 2 * 0.25 * 1000 * late.diffusion_constant)


def test_the_drude_weight_below_half_filling():
    late = transport(deltas=[2], filling=0.3, times=[1000], realisations=4000).squeeze()
    assert late.drude_weight_theory == pytest.approx(0.0741, abs=5e-5)
    assert late.drude_weight_error < 0.02 * late.drude_weight and np.isnan(late.diffusion_constant_theory)
    assert gaps(late, "drude_weight", 0.0741) < 3
    assert gaps(late, "drude_weight", sg.theory.drude_weight(sg.Model(2, filling=0.32))) > 5


@pytest.mark.parametrize("boundary", ["walls", "open", "ring"])
def test_maxwellian_rods_have_the_second_moment_of_free_ones(boundary):
    """Collisions conserve momentum, so the total current never changes, and its variance is ρ per length."""
    rods = {"s_max": 1, "densities": [0.3], "rapidities": "maxwell", "length": 4000}
    table = transport(deltas=[1], **rods, boundary=boundary, times=[10, 100], realisations=1000)
    assert (gaps(table, "drude_weight", 0.3) < 3).all() and (gaps(table, "drude_weight", 0.147) > 5).all()


def test_a_narrow_bulk_between_walls_still_gives_the_drude_weight():
    rods = {"s_max": 1, "densities": [0.3], "length": 1700}
    late = transport(deltas=[1], **rods, times=[1000], realisations=2000).squeeze()
    assert gaps(late, "drude_weight", 0.3) < 3 and gaps(late, "drude_weight", 0.147) > 5


def test_a_current_does_not_count_as_spreading():
    table = transport(
        deltas=[1], filling=0.2, right_movers=0.9, boundary="open", times=300, realisations=1000
    )
    assert (gaps(table, "drude_weight", table.drude_weight_theory) < 3).all()


@pytest.mark.parametrize("delta", [1, 8])
def test_it_is_the_variance_of_the_total_displacement_of_spin(delta):
    """At these times a step of its grids is wider than the covariance, so a plain sum would be far off."""
    points = np.arange(-400, 400, 0.1)

    def displacement(snapshot):
        return (snapshot.magnetisation(points) - snapshot.initial.magnetisation(points)).mean() * 800**0.5

    keys = {"deltas": delta, "times": [1, 4], "length": 1000, "realisations": 4000}
    data = sg.ensemble(displacement, "spin_transport", distribution_times="all", **keys)
    table, direct = data["spin_transport"], data["displacement"].sel(time=[1, 4])
    error = np.hypot(table.second_moment_error, direct.variance_error)
    assert (abs(table.second_moment - direct.variance) < 3 * error).all()
    assert (error < 0.04 * direct.variance).all()


def test_a_small_s_max_adds_its_ballistic_part():
    late = transport(deltas=[2], s_max=20, times=[2000], realisations=1000).squeeze()
    drude = sg.theory.drude_weight(sg.Model(2, s_max=20))
    assert late.drude_weight_theory == drude and np.isnan(late.diffusion_constant_theory)
    # Beside it is about the diffusion of an endless gas.
    assert gaps(late, "second_moment", drude * 2000**2 + 0.5 * 1.06 * 2000) < 3


def test_with_flips_theory_follows_them():
    late = transport(deltas=[8], flip_rate=0.01, times=[1e4], realisations=500).squeeze()
    assert gaps(late, "diffusion_constant", late.diffusion_constant_theory) < 3
    assert late.diffusion_constant_theory < 0.1 and np.isnan(late.drude_weight_theory)


def test_a_ring_too_short_to_hold_the_correlations_gives_no_number():
    table = transport(deltas=[1], filling=0.2, boundary="ring", length=1000, times=[50, 1000], realisations=8)
    assert np.isfinite(table.second_moment).values.tolist() == [[True, False]]


@pytest.mark.slow
def test_a_stored_run_without_its_sums_stays_current_and_gets_them_when_forced(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "results/stored_run_v4", tmp_path / "run")

    def moments():
        return sg.load(folder / "results").estimates["spin_transport"].second_moment

    assert planned(run("config.yaml", "statistics", "-n", cwd=folder)) == {"statistics"}
    run("config.yaml", "statistics", "--config", "realisations=6", cwd=folder)
    assert np.isnan(moments()).all()
    run("config.yaml", "statistics", "--forcerun", "evolve_batch", "--config", "realisations=6", cwd=folder)
    assert np.isfinite(moments()).all()
