"""A `Model` in place of its keys, and tables that remember theirs."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import solitongas as sg
from solitongas.config.loading import load
from solitongas.config.model_keys import with_model

SMALL = {"times": [5], "length": 600, "realisations": 4}
DENSITIES = st.lists(st.floats(0.001, 0.05), min_size=3, max_size=3)
GASES = st.builds(
    lambda matter, motion, **rest: sg.Model(**matter, **motion, **rest),
    st.fixed_dictionaries({}, optional={"s_max": st.integers(1, 3000), "filling": st.floats(0.05, 0.5)})
    | st.fixed_dictionaries(
        {"s_max": st.just(3), "densities": DENSITIES}, optional={"velocities": DENSITIES}
    ),
    st.sampled_from(
        [{}, {"right_movers": 0.7}, {"rapidities": "maxwell"}, {"rapidities": [-2, 2]}, {"flip_rate": 0.1}]
    ),
    delta=st.floats(1, 100),
)


@given(GASES)
def test_the_keys_of_a_model_give_it_back(gas):
    assert load([], with_model(gas, {"boundary": "open", "times": [5]})).model(gas.delta) == gas


def test_a_model_gives_the_numbers_of_its_keys():
    keys = {"s_max": 9, "filling": 0.3, "flip_rate": 0.1, "flip_exponent": 1}
    data = sg.ensemble("spin_transfer", model=(gas := sg.Model(2, **keys)), **SMALL)
    expected = sg.ensemble("spin_transfer", deltas=2, **keys, **SMALL)
    xr.testing.assert_identical(data["spin_transfer"], expected["spin_transfer"])
    assert data.model(data["spin_transfer"].delta[0]) == pickle.loads(pickle.dumps(data)).model(2) == gas
    with pytest.raises(sg.InputError, match=r"delta must be one of this run's, \[2.0\], got 8"):
        data.model(8)


def test_a_default_s_max_still_grows():
    keys = {"boundary": "infinite", "times": [1e7]}
    assert load([], with_model(sg.Model(), keys)).s_max == load([], keys | {"deltas": 1}).s_max > 2000
    assert load([], with_model(sg.Model(s_max=2000), keys)).s_max == 2000


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"deltas": [1, 8]}, r"deltas is \[1, 8\], but the model has \[8.0\]"),
        ({"Flip-Rate": 0.1}, "flip_rate is 0.1, but the model has 0"),
        ({"s_max": 50}, "s_max is 50, but the model has 2000"),
        ({"filling": 0.5}, "filling is 0.5, but the model has 0.3"),
        ({"densities": [0.1]}, "densities is"),
        ({"model": "paper"}, "model must be an sg.Model"),
        ({"model": [sg.Model(2), sg.Model(8)]}, "model must be one sg.Model"),
    ],
)
def test_a_key_that_contradicts_the_model_is_refused_by_name(keys, said, tmp_path):
    keys = {"model": sg.Model(8, filling=0.3), "output": tmp_path} | keys
    with pytest.raises(sg.InputError, match=said):
        sg.ensemble("spin_transfer", **keys)
    with pytest.raises(sg.InputError, match=said):
        sg.run(**keys)


def test_a_key_may_repeat_the_model():
    gas = sg.Model(8, filling=0.3)
    keys = with_model(gas, {"Deltas": "8", "filling": 0.3, "s_max": None, "velocities": None})
    assert load([], keys).model(8) == gas


def test_the_model_of_independent_spins_starts_from_them():
    gas = sg.ensemble("spin_transfer", initial_state="independent_spins", filling=0.2, **SMALL).model(1)
    assert sg.ensemble("spin_transfer", model=gas, **SMALL).parameters["initial_state"] == "independent_spins"


def spin(snapshot, *, mode="r", model="mine", names=("α", "b"), is_scaled=True):
    return snapshot.magnetisation([0])[0] * (model == "other")


def test_every_table_keeps_its_keys_through_netcdf(tmp_path):
    data = sg.ensemble(spin, "transfer_distributions", model="other", seed=10**17 + 1, **SMALL)
    assert data["spin"].variance.all()
    for name, table in data.items():
        table.to_netcdf(tmp_path / name)
        xr.testing.assert_equal(stored := xr.load_dataset(tmp_path / name), table)
        assert stored.attrs.keys() == table.attrs.keys() and "densities" not in stored.attrs
        keys = stored.attrs
        assert (keys["solitongas_version"], keys["length"], keys["boundary"]) == (
            sg.__version__,
            600,
            "walls",
        )
        assert keys["deltas"].tolist() == [1, 8] and int(keys["seed"]) == 10**17 + 1
        assert (keys["plugin.mode"], json.loads(keys["plugin.names"])) == ("r", ["α", "b"])


def test_the_attrs_of_a_table_make_it_again():
    table = sg.ensemble("spin_transfer", model=sg.Model(2, rapidities=[-1, 0, 1]), **SMALL)["spin_transfer"]
    keys = {key: value for key, value in table.attrs.items() if key != "solitongas_version"}
    xr.testing.assert_identical(sg.ensemble("spin_transfer", **keys)["spin_transfer"], table)


def test_a_table_of_an_earlier_version_names_that_version():
    stored = sg.load(Path(__file__).with_name("stored_run_v2"))
    keys = stored.estimates["spin_transfer"].attrs
    assert keys["solitongas_version"] == stored.version != sg.__version__
    assert keys["realisations"] == stored.parameters["realisations"]


@pytest.mark.slow
def test_a_run_takes_a_model_in_place_of_the_gas_in_its_file(tmp_path):
    (config := tmp_path / "config.yaml").write_text("deltas: [1, 8]\ns_max: 3\nfilling: 0.2\n")
    gas = sg.Model(2, flip_rate=0.1)
    results = sg.run(config, model=gas, output=tmp_path / "results", cores=1, flags=["statistics"], **SMALL)
    data = sg.ensemble("spin_transport", model=gas, **SMALL)
    assert results.model(2) == gas != replace(gas, s_max=3)
    assert results.estimates["spin_transport"].attrs == data["spin_transport"].attrs
    moments = (each.estimates["spin_transport"].second_moment for each in (results, data))
    np.testing.assert_allclose(*moments, rtol=1e-9)
