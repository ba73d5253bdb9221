"""A figure is drawn where our own observables make its tables."""

import pytest
from default_run import RECIPES

from solitongas.config import Config
from solitongas.figures import for_run

SPIN_WALL = {"initial_state": "spin_wall", "polarisation": 0.3, "deltas": [1]}
OBSERVABLE, FIGURE = "@sg.observable\ndef {}(snapshot): ...", "@sg.figure\ndef {}(results, figure): ..."


def with_plugin(folder, code, **keys):
    (folder / "mine.py").write_text(f"import solitongas as sg\n{code}")
    return for_run(Config(plugins=[str(folder / "mine.py")], **keys))


def test_the_figures_of_each_kind_of_run_in_their_order():
    assert [name[:4] for name in RECIPES][:9] == [f"fig{number}" for number in range(1, 10)]
    assert list(RECIPES)[9:] == [
        "running_exponent",
        "spin_picture",
        "spin_transfer",
        "spin_transport",
        "transfer_cutoffs",
    ]
    assert list(for_run(Config(boundary="infinite", times=[10, 100]))) == ["spin_shape", "spin_transfer"]
    assert list(for_run(Config(**SPIN_WALL))) == ["spin_junction", "spin_picture"]


def test_a_users_table_with_the_name_of_ours_does_not_bring_our_figure(tmp_path):
    drawn = with_plugin(tmp_path, OBSERVABLE.format("spin_covariance"))
    assert list(drawn) == [*RECIPES, "spin_covariance"]


@pytest.mark.parametrize("code", [OBSERVABLE, FIGURE])
@pytest.mark.parametrize("name", ["spin_junction", "Spin_Junction", "spin_profile"])
def test_ours_gives_way_to_a_plugin_that_has_its_name(tmp_path, code, name):
    drawn = with_plugin(tmp_path, code.format(name), **SPIN_WALL)
    assert set(drawn) == {name, "spin_picture"} and drawn[name].title == name
