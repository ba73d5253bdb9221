"""Configs as people write and save them give the same run as a clean file."""

import codecs
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from snakemake.cli import parse_config

from solitongas.config import Config
from solitongas.config.loading import load, parse_overrides

CLEAN = """\
# Réglages à l'essai
output: my results
deltas: [1.5]
s_max: 400
length: 100000
boundary: open
realisations: 100000
t_max: 250.5
"""
EXPECTED = Config(
    output="my results",
    deltas=(1.5,),
    s_max=400,
    length=1e5,
    boundary="open",
    realisations=10**5,
    t_max=250.5,
)


def load_bytes(folder, content):
    path = folder / "config.yaml"
    path.write_bytes(content)
    return load([path])


@pytest.mark.parametrize(
    ("clean", "written"),
    [
        ("s_max: 400", "s_max: 400"),
        ("s_max: 400", "s_max: 4e2"),
        ("s_max: 400", "s_max: 4.0E+2"),
        ("s_max: 400", "s_max: 400.0"),
        ("s_max: 400", "s_max: 0400"),
        ("s_max: 400", "s_max: '400'"),
        ("s_max: 400", "S_MAX: 400"),
        ("s_max: 400", "S-max : 400   # largest"),
        ("realisations: 100000", "realisations: 100_000"),
        ("realisations: 100000", "Realizations: 1e5"),
        ("length: 100000", "length: 1e5"),
        ("boundary: open", "Boundary: OPEN"),
        ("[1.5]", "1.5"),
        ("[1.5]", "\n  - 1.5"),
        ("[1.5]", "'[1.5]'"),
        ("[1.5]", "[1.500,]"),
        ("t_max: 250.5", "t_max: 250.5\nranks:\nt_min: null\nvelocities: ~\nlauncher: None\n---"),
        ("100000\nboundary: open\nrealisations: 100000", "&n 100000\nboundary: open\nrealisations: *n"),
    ],
)
def test_spellings(tmp_path, clean, written):
    assert clean in CLEAN
    assert load_bytes(tmp_path, CLEAN.replace(clean, written).encode()) == EXPECTED


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    text = CLEAN.replace("400", "400  # très grand").replace("\n", line_end)
    assert load_bytes(tmp_path, text.encode(encoding)) == EXPECTED


def test_accents_survive_in_utf16(tmp_path):
    content = codecs.BOM_UTF16_BE + "output: résultats Δ".encode("utf-16-be")
    assert load_bytes(tmp_path, content).output == "résultats Δ"


@pytest.mark.parametrize("content", [b"", b"# nothing\n", b"---\n", b"{}", codecs.BOM_UTF8])
def test_a_file_without_keys_gives_the_defaults(tmp_path, content):
    assert load_bytes(tmp_path, content) == Config()


@pytest.mark.parametrize(
    ("written", "deltas"),
    [
        ("[1,5]", (1, 5)),
        ("1, 5", (1, 5)),
        ("[1,2,4, 8]", (1, 2, 4, 8)),
        ("[1,1.05, 8]", (1, 1.05, 8)),
        ("[1,2,\n  4,8]", (1, 2, 4, 8)),
    ],
)
def test_commas_that_separate_entries(tmp_path, written, deltas):
    assert load_bytes(tmp_path, f"deltas: {written}".encode()).deltas == deltas
    assert load(overrides={"deltas": written}).deltas == deltas


@pytest.mark.parametrize("name", ["a b", "été", "it's", 'say "x"', "$HOME", "a: b #c", "[x]", "2026", "1.10"])
def test_paths_stand_for_themselves(tmp_path, name):
    path = tmp_path / name / f"{name}.yaml"
    path.parent.mkdir()
    path.write_text(yaml.safe_dump({"output": name}, allow_unicode=True), encoding="utf-8")
    assert load([path]).output == name
    assert load(overrides=parse_overrides([f"output={name}"])).output == name


def test_tilde_is_the_home_folder():
    assert load(overrides={"output": "~/runs"}).output == str(Path.home() / "runs")


@pytest.mark.parametrize("parse", [parse_overrides, parse_config])
def test_overrides_raw_or_parsed_by_snakemake(parse):
    assignments = ["output=my results", "Deltas=1.5", "s_max=4e2", "length=1e5", "boundary=Open", "ranks="]
    assert load(overrides=parse([*assignments, "realizations=100_000", "t_max=250.5"])) == EXPECTED
    changed = load(overrides=parse(["deltas=[1, 1.05]", "output=2026", "launcher=srun --mpi=pmi2"]))
    assert (changed.deltas, changed.output, changed.launcher) == ((1, 1.05), "2026", "srun --mpi=pmi2")


def test_overrides_from_a_script():
    config = load(overrides={"output": Path("a/b"), "deltas": np.array([1.0, 2.5]), "seed": np.int64(3)})
    assert config == Config(output="a/b", deltas=(1, 2.5), seed=3)


@pytest.mark.parametrize(
    "deltas", [[1, 2], range(1, 3), pd.Series([1, 2]), [np.float32(1), np.int8(2)], {1: "a", 2: "b"}.keys()]
)
def test_any_collection_is_a_list(deltas):
    overrides = {"deltas": deltas, "t_min": None, "plugins": None, "filling": np.array(0.25)}
    assert load(overrides=overrides) == Config(deltas=(1, 2), filling=0.25)


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    """Two files beside a config, and one of the same name in the working directory."""
    (tmp_path / "study").mkdir()
    files = [tmp_path / "study/a.py", tmp_path / "study/été 2.py", tmp_path / "a.py"]
    for file in files:
        file.touch()
    monkeypatch.chdir(tmp_path)
    return tuple(map(str, files))


@pytest.mark.parametrize(
    ("written", "count"),
    [("", 0), ("[]", 0), ("a.py", 1), ("../study/a.py", 1), ("[a.py,été 2.py]", 2), ("a.py, été 2.py", 2)],
)
def test_plugins_are_relative_to_their_config(plugins, written, count):
    assert load_bytes(Path("study"), f"plugins: {written}".encode()).plugins == plugins[:count]


@pytest.mark.parametrize("given", ["a.py", "[a.py]", Path("a.py"), [Path("a.py")]])
def test_plugins_of_an_override_are_relative_to_the_working_directory(plugins, given):
    Path("study/config.yaml").write_text("plugins: overridden_and_absent.py")
    assert load([Path("study/config.yaml")], {"plugins": given}).plugins == plugins[2:]


def test_the_schema_asks_for_no_plugin_file():
    assert Config(plugins=["/of/someone/else.py"]).plugins == ("/of/someone/else.py",)


@pytest.mark.parametrize(("written", "name"), [("Domain-Wall", "domain_wall"), ("MyComb ", "MyComb")])
def test_initial_states(written, name):
    config = load(overrides={"initial_state": written, "filling_right": "1e-1"})
    assert (config.initial_state, config.filling_right) == (name, 0.1)


@pytest.mark.parametrize(
    ("values", "size"),
    [({"batch_size": 7}, 7), ({"length": 100}, 4000), ({"length": 160_000}, 400), ({"length": 1e9}, 40)],
)
def test_realisations_per_batch(values, size):
    assert Config(**values).realisations_per_batch() == size


def test_later_files_and_overrides_win(tmp_path):
    first, second = tmp_path / "first.yaml", tmp_path / "second.yaml"
    first.write_text("seed: 2\ns_max: 50\nrealisations: 7\nranks: 3\n")
    second.write_text("Seed: 3\nrealizations: 8\nranks: null\n")
    assert load([first, second], {"SEED": "4"}) == Config(seed=4, s_max=50, realisations=8)


def test_a_long_seed_keeps_every_digit():
    assert load(overrides={"seed": "123456789012345679"}).seed == 123456789012345679


@pytest.mark.parametrize(
    "overrides",
    [
        {"realisations": 10**7, "deltas": (1, 1.05, 1.25, 2, 8)},
        {"length": 1e8, "t_max": 1e6, "boundary": "open", "realisations": 40},
        {"s_max": 1},
        {"s_max": 1, "resolved_species": 1},
        {"s_max": 100, "species_cutoff": 100},
        {"s_max": 20000, "velocities": tuple(np.linspace(0.1, 1, 20000).tolist())},
    ],
)
def test_real_use_is_within_the_limits(tmp_path, overrides):
    written = {key: list(value) if isinstance(value, tuple) else value for key, value in overrides.items()}
    config = load_bytes(tmp_path, yaml.safe_dump(written).encode())
    assert config.model_dump(include=set(overrides)) == overrides


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.builds(
        Config,
        output=st.text("abé '\"$#:,-[]", min_size=1).filter(str.strip),
        deltas=st.lists(st.floats(1, 1e6), min_size=1, max_size=4, unique=True),
        filling=st.floats(1e-300, 0.5),
        length=st.floats(1e-3, 5e9),
        region=st.just("all"),
        seed=st.integers(0, 10**18),
        ranks=st.none() | st.integers(1, 100),
    )
)
def test_round_trips_through_yaml_and_json(tmp_path_factory, config):
    folder = tmp_path_factory.getbasetemp()
    assert load_bytes(folder, yaml.safe_dump(config.model_dump(mode="json")).encode()) == config
    assert load_bytes(folder, config.model_dump_json().encode()) == config
    assert Config.model_validate_json(config.model_dump_json()) == config


@pytest.mark.parametrize("written", ["false", "False", "NO", "off", "0", '"no"', "true", "Yes", "on", "1"])
def test_a_truth_as_people_write_it(tmp_path, written):
    (tmp_path / "config.yaml").write_text(f"keep_batches: {written}\n")
    assert load([tmp_path / "config.yaml"]).keep_batches is (written in ("true", "Yes", "on", "1"))
