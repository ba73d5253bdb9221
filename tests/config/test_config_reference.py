"""The template, the reference of keys and the shipped configs follow the schema."""

from pathlib import Path

import pytest
import yaml

from solitongas.config import Config
from solitongas.config.loading import load
from solitongas.config.reference import REGENERATE, commented_template, key_reference

FOLDER = Path(__file__).parents[2] / "config"
SHIPPED = sorted(FOLDER.glob("*.yaml"))


def test_the_reference_is_current():
    assert (FOLDER / "README.md").read_text(encoding="utf-8") == key_reference(), f"run: {REGENERATE}"


def test_the_template_sets_every_key_to_its_default(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text(commented_template(), encoding="utf-8")
    assert load([path]).model_dump() == Config().model_dump()
    unset = {"s_max": None, "length": None}
    assert yaml.safe_load(commented_template()) == Config().model_dump(mode="json") | unset


def test_the_default_config_is_the_defaults():
    assert load([FOLDER / "config.yaml"]) == Config()


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.name)
def test_each_shipped_config_is_listed_and_has_its_own_output(path):
    assert f"| `{path.name}` |" in key_reference()
    assert load([path]).output == ("results" if path.stem == "config" else f"results-{path.stem}")


def test_the_box_ball_config_is_the_box_ball_gas():
    model = load([FOLDER / "box-ball.yaml"]).model()
    assert model.bare_speeds.tolist() == model.sizes.tolist()
    assert model.right_movers == 1
    assert model.sizes @ model.densities == pytest.approx(model.filling, rel=1e-5)
