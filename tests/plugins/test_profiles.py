"""`@sg.local_equilibrium`: what a run takes from a profile, what it refuses, and a profile as a plug-in."""

import shutil
from functools import partial
from pathlib import Path

import numpy as np
import profile_gases
import pytest
import xarray as xr
import yaml
from launch.runs import run
from profile_gases import bump, pair

import solitongas as sg


def measured(profile, table="local_profile", **keys):
    return sg.ensemble(table, initial_state=profile, **{"deltas": 1, "times": 10, "realisations": 2} | keys)


def test_the_species_and_the_bins_follow_from_the_profile():
    data = measured(pair, deltas=[1, 8])
    assert data.parameters["s_max"] == 2 and data["local_profile"].sizes["x"] == 32
    assert 1200 < data.parameters["profile_edges"][-1] < 2400
    assert data["local_profile"].density.notnull().all()


@pytest.mark.parametrize("keys", [{}, {"boundary": "open"}, {"signal_speeds": 4}, {"profile_edges": [0, 1]}])
def test_the_default_length_holds_a_distant_bump_and_its_signals(keys):
    far = sg.local_equilibrium(lambda x: bump(x - 20_000))
    data = measured(far, times=2000, **keys)
    assert data.parameters["length"] / 2 > 20_400 + 1.5 * 2000 and data.parameters["densities"][0] > 0.699
    assert data["local_profile"].in_bulk.all()


def test_the_signals_of_packed_rods_are_measured_in_a_sample_that_holds_them():
    packed = sg.local_equilibrium(lambda x: {"densities": [np.where(x < 0, 0.99, 0.49)]})
    assert measured(packed, times=300).parameters["signal_speeds"][0] > 90  # sound has 1/(1 − ρ)


@pytest.mark.parametrize("shape", [lambda x: 0.1 * np.cos(x / 100), lambda x: 1e-5 * x])
def test_a_profile_that_never_settles_has_bins_across_the_bulk(shape):
    data = measured(sg.local_equilibrium(lambda x: {"densities": [0.3 + shape(x)]}))
    assert data.parameters["length"] == 16_000 and data.parameters["profile_edges"][-1] == 7500


def test_the_default_length_of_a_wall_holds_its_bins():
    data = measured("domain_wall", filling=0.2, filling_right=0.1, s_max=3, profile_edges=[0, 30_000])
    assert data["local_profile"].in_bulk.all()


def test_dense_rods_have_no_spins_and_dilute_ones_have():
    with pytest.raises(sg.InputError, match="have no spins"):
        measured(bump, "spin_profile")
    dilute = sg.local_equilibrium(lambda x: {"densities": [0.2]})
    assert measured(dilute, "spin_profile")["spin_profile"].magnetisation_theory.values == pytest.approx(-0.3)


def test_a_key_and_a_partial_give_the_same_gas_on_any_cores():
    by_key, bound = measured(bump, width=30), measured(partial(bump, width=30), cores=2)
    xr.testing.assert_identical(
        by_key["local_profile"], bound["local_profile"].assign_attrs({"plugin.width": 30.0})
    )
    assert by_key.parameters["profile_edges"][-1] < 200


def test_the_profile_is_not_called_again_for_each_realisation():
    def calls(realisations):
        seen = []
        measured(sg.local_equilibrium(lambda x: seen.append(0) or bump(x)), realisations=realisations)
        return len(seen)

    assert calls(2) == calls(50)


def beyond(x, value, otherwise):
    return np.where(x >= 100, value, otherwise)


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        (lambda x: {"densities": [beyond(x, 1.2, 0.3)]}, "densities must be below 1, got 1.2 at x = 100$"),
        (lambda x: {"densities": [0.1, beyond(x, 0.25, 0.1)]}, "below 0.5, got 0.6 at x = 100$"),
        (lambda x: {"densities": [beyond(x, 0.1, 0), beyond(x, 0, 0.3)]}, "below 0.5, got 0.6 at x = "),
        (
            lambda x: {"densities": [0.1, beyond(x, -1, 0)]},
            r"densities\[1\] must be at least 0, got -1 at x = 100$",
        ),
        (
            lambda x: {"densities": [0.1], "temperature": beyond(x, -2, 1)},
            "temperature .* got -2 at x = 100$",
        ),
        (
            lambda x: {"densities": [0.1], "drift": beyond(x, np.nan, 1)},
            "drift must be finite, got nan at x = 100$",
        ),
        (lambda x: {"up": beyond(x, 1.5, 0)}, "up must be at most 1, got 1.5 at x = 100.5$"),
        (lambda x: {"densities": [0.1], "drift": np.zeros(3)}, r"drift must be a number or .* got \(3,\)"),
        (lambda x: {"densities": [0.1], "drift": 1j}, "drift must be real numbers"),
        (lambda x: {"densities": 0.1}, "densities must be a list by species"),
        (lambda x: {"densities": 0.1 + 0 * x}, r"for one species, write \[density\]"),
        (lambda x: {"density": [0.1]}, "unknown name 'density': use densities"),
        (lambda x: {"up": 0.1, "drift": 1}, "densities, or else up alone"),
        (lambda x: 0.1, "must return a dict"),
        (lambda x: {"densities": [0]}, "0 everywhere"),
        (lambda x: {"up": np.random.default_rng().random(len(x))}, "other values when it is called again"),
        (lambda x, *, filling=0.5: {"densities": [0.1]}, "the key filling: rename the parameter"),
    ],
)
def test_a_bad_profile_gets_one_line(profile, words):
    with pytest.raises(sg.InputError, match=words) as refusal:
        measured(sg.local_equilibrium(profile))
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("keys", "words"), [({"s_max": 3}, "each of the 3 species"), ({"velocities": "chain"}, "half filling")]
)
def test_keys_that_contradict_the_profile_are_refused(keys, words):
    with pytest.raises(sg.InputError, match=words):
        measured(pair, **keys)


@pytest.mark.slow
def test_a_plugin_on_two_ranks_gives_the_tables_of_an_ensemble_and_opens_without_its_file(tmp_path):
    plugin = Path(shutil.copy(profile_gases.__file__, tmp_path / "mine.py"))
    keys = {
        "deltas": [1],
        "rapidities": "maxwell",
        "times": [20],
        "realisations": 16,
        "groups": 4,
        "width": 30,
    }
    own = {"plugins": ["mine.py"], "initial_state": "bump", "ranks": 2}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(keys | own))
    run("config.yaml", "--cores", 2, cwd=tmp_path)
    assert 'id="local_profile"' in (tmp_path / "results/report.html").read_text()

    text = plugin.read_text()
    plugin.write_text(text.replace("0.08 -", "0.07 -"))  # another profile of the same file
    run("config.yaml", "--cores", 2, cwd=tmp_path)
    assert len(list(tmp_path.glob("results/evolved/*"))) == 1
    plugin.write_text(text.replace("0.2 + 0.5", "0.2 + 0.9"))
    said = run("config.yaml", cwd=tmp_path, succeeds=False)
    assert "mine.py, line 8, in bump" in said and "must be below 1, got 1.1 at x = 0" in said

    plugin.unlink()
    results = sg.load(tmp_path / "results")
    assert "spin_profile" not in results.estimates and len(sg.draw(results, "local_profile").axes) == 6
    for name, table in sg.ensemble("local_profile", "local_covariance", initial_state=bump, **keys).items():
        xr.testing.assert_allclose(results.estimates[name], table, rtol=1e-9)
