"""The public names, config keys and flags of release 9717caa are still there, and take the same calls."""

import inspect
import re
from operator import attrgetter
from pathlib import Path

import pytest
from click.testing import CliRunner

import solitongas as sg
from solitongas.cli import main
from solitongas.config import Config

LINES = [line.split() for line in Path(__file__).with_name("names_9717caa.txt").read_text().splitlines()]
NAMES, KEYS, COMMANDS = (
    [line[1:] for line in LINES if line[0] == kind] for kind in ("name", "key", "command")
)


@pytest.fixture(scope="module")
def instances():
    """One of each class whose described attributes are set when it is made."""
    found = {"Results": sg.load(Path(__file__).parents[1] / "results/stored_run_v2")}

    class Watcher(sg.Observable):
        def declare(self):
            return []

        def observe(self, snapshot):
            found.update(Observable=self, Snapshot=snapshot)

    sg.ensemble(Watcher, deltas=1, s_max=2, length=200, times=5, realisations=2)
    return found


def assert_takes_the_same_calls(function, listed):
    """By position in the same order, by keyword, and with only the arguments that were required."""
    now = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    signature, named = inspect.Signature(now), [word for word in listed if not word.startswith("*")]
    positional = re.sub(r"\*.*", "", " ".join(listed)).replace("=", "").split()
    assert list(signature.bind_partial(*positional).arguments) == positional
    signature.bind(**{word.removesuffix("="): None for word in named})
    signature.bind(**{word: None for word in named if not word.endswith("=")})
    kinds = {each.kind for each in now}
    for pattern, kind in (r"\*\w+", "VAR_POSITIONAL"), (r"\*\*\w+", "VAR_KEYWORD"):
        if any(re.fullmatch(pattern, word) for word in listed):
            assert getattr(inspect.Parameter, kind) in kinds


@pytest.mark.parametrize("entry", [entry for (entry,) in NAMES])
def test_a_name_and_its_parameters(entry, instances):
    path, bracket, listed = entry.removeprefix("solitongas.").removesuffix(")").partition("(")
    parent, _, name = path.rpartition(".")
    owner = attrgetter(parent)(sg) if parent else sg
    if inspect.ismodule(owner):
        assert name in owner.__all__ and hasattr(owner, name)
    else:
        assert name in [*dir(instances.get(parent, owner)), *getattr(owner, "__dataclass_fields__", ())]
    if bracket:
        assert_takes_the_same_calls(getattr(owner, name), listed.split(",") if listed else [])


def test_the_config_keys():
    assert len(KEYS) == 31 and [key for (key,) in KEYS if key not in Config.model_fields] == []


@pytest.mark.parametrize("words", COMMANDS, ids=lambda words: words[0])
def test_the_help_of_the_command_offers_the_same_words(words):
    subcommand = [] if words[0].startswith("-") else words[:1]
    said = CliRunner().invoke(main, [*subcommand, "--help"])
    assert said.exit_code == 0 and set(words) <= set(re.findall(r"[\w-]+", said.output))
