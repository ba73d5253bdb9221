"""A bad config gives one line that names the key or line, and the value."""

import os
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from snakemake.cli import parse_config

from solitongas.config import Config
from solitongas.config.fields import KEYS
from solitongas.config.loading import load, parse_overrides
from solitongas.errors import InputError


def refusal(paths=(), overrides=None):
    with pytest.raises(InputError) as caught:
        load(paths, overrides)
    message = str(caught.value)
    assert len(message.splitlines()) == 1
    assert len(message) < 600
    return message


def file_refusal(folder, content):
    path = folder / "bad.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return refusal([path])


BAD_VALUES = [
    ("lenght", "100", "unknown key 'lenght': did you mean length?"),
    ("delta", "2", "did you mean deltas?"),
    ("Δ", "2", "did you mean deltas?"),
    ("colour", "red", "`python -m solitongas.config` lists the keys"),
    ("deltas", "0.5", "deltas must be at least 1, got 0.5"),
    ("deltas", "[1, 0.5]", "deltas must be at least 1, got 0.5"),
    ("deltas", "[]", "deltas must have at least 1 item"),
    ("deltas", "1,5", "deltas has a comma in '1,5': write a point for a decimal comma"),
    ("deltas", "1 8", "deltas must be a list of finite numbers, got '1 8'"),
    ("deltas", "[1, nan]", "got 'nan'"),
    ("filling", "0,3", "filling has a comma in '0,3'"),
    ("filling", "0", "filling must be above 0, got 0"),
    ("filling", "0.6", "filling must be at most 0.5, got 0.6"),
    ("length", "-5", "length must be above 0, got -5"),
    ("length", "16,000", "thousands as 16000"),
    ("length", ".nan", "length must be a finite number, got '.nan'"),
    ("length", "inf", "length must be a finite number, got 'inf'"),
    ("length", "1e15", "length must be at most 5e9"),
    ("t_max", "1e12", "t_max must be at most 1e10"),
    ("t_max", "1:30", "t_max must be a finite number, got '1:30'"),
    ("s_max", "1000000", "s_max must be at most 20000, got 1000000"),
    ("s_max", "2.5", "s_max must be a valid integer"),
    ("s_max", "true", "s_max must be a finite number"),
    ("seed", "", "seed needs a value"),
    ("seed", "-1", "seed must be at least 0, got -1"),
    ("realisations", "0", "realisations must be at least 1, got 0"),
    ("boundary", "torus", "boundary must be walls or open or ring or infinite, got 'torus'"),
    ("shown_species", "3", "shown_species has too few entries, got [3]"),
    ("shown_species", "[1, 2, 3]", "shown_species must have at most 2 items"),
    ("initial_state", "comb.py", "or the name of a plug-in's function, got 'comb.py'"),
    ("initial_state", "class", "or the name of a plug-in's function, got 'class'"),
    ("filling_right", "0.6", "filling_right must be at most 0.5, got 0.6"),
    ("plugins", "absent.py", "absent.py cannot be read: No such file"),
    ("plugins", ".", "cannot be read: Is a directory"),
    ("output", "", "output needs a value"),
    ("output", "x" * 2000, "output must have at most 1000 characters"),
]


@pytest.mark.parametrize(("key", "value", "expected"), BAD_VALUES, ids=lambda text: text[:20])
def test_bad_values_in_a_file_and_on_the_command_line(tmp_path, key, value, expected):
    message = file_refusal(tmp_path, f"# first line\n{key}: {value}\n")
    assert message.startswith(f"{tmp_path / 'bad.yaml'}, line 2: ")
    assert expected in message
    message = refusal(overrides={key: value})
    assert message.startswith("--config: ")
    assert expected in message


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("seed: 1\nlength: 5\nseed: 2", "line 3: the key seed is repeated, as '1' and then '2'"),
        ("realisations: 1\nRealizations: 2", "line 2: the key realisations is repeated"),
        ("deltas:\n\t- 1", r"character '\t' that cannot start any token"),
        ("seed: 1\r\n\tlength: 5", "line 2, column 1"),
        ("realisations: 100\u202f000", "realisations must be a finite number"),
        ("deltas:\n  - 1,5", "line 1: deltas has a comma in '1,5'"),
        ("deltas: [1,5, 8]", "'1,5', which looks like a decimal comma"),
        ("deltas: [1,05]", "'1,05', which looks like a decimal comma"),
        ("realisations: 4.000", "realisations is ambiguous as 4.000: write 4 or 4000"),
        ("length: 16.000", "write 16 or 16000"),
        ("seed: 1e9999", "seed must be a finite number"),
        ("length: 1e-999", "length must be above 0"),
        ("seed:1", "`key: value`, with a plain space after the colon"),
        ("seed:\u00a01", "`key: value`, with a plain space after the colon"),
        ("seed: 1\nlength = 5\ns_max: 3", "line 2, column 1 could not find expected ':'"),
        ("seed: 1\n  length: 5", "mapping values are not allowed here"),
        ("seed: 1\ndeltas: [1, 8\n\n\n", "line 2, column 9 expected ',' or ']'"),
        ("s_max: [1, 2]", "s_max takes one value"),
        ("- seed: 1", "`key: value`"),
        ("length:\n  value: 5", "length holds further keys"),
        ("deltas: [[1, 2]]", "deltas holds further keys or lists"),
        ("seed: *other", "undefined alias 'other'"),
        ("seed: 1\n---\nlength: 5", "a config is one block"),
        ("seed: !!python/object/apply:os.getpid []", "seed takes one value"),
        ('output: "C:\\new"', r"output has a character that is not text in 'C:\new'"),
        ("output: résultats".encode("latin-1"), "save the config as plain text in UTF-8"),
        ("seed: 1".encode("utf-32"), "save the config as plain text in UTF-8"),
        (b"\x89HDF\r\n\x1a\n\x00\x00", "save the config as plain text in UTF-8"),
    ],
)
def test_bad_files(tmp_path, content, expected):
    assert expected in file_refusal(tmp_path, content)


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({"right_movers": 0.7}, "right_movers 0.7 is no equilibrium between walls.*boundary: open"),
        ({"deltas": "[1, 8, 1.0]"}, "deltas lists 1 more than once"),
        ({"s_max": 3, "velocities": [1, 2]}, "velocities .* 3 species .*got 2"),
        ({"s_max": 2, "velocities": [0, 0]}, "velocities must hold a speed above 0"),
        ({"s_max": 2, "velocities": [1, -2]}, "velocities must be at least 0, got -2"),
        ({"initial_state": "domain_wall"}, "domain_wall needs filling_right"),
        ({"filling_right": 0.1}, "filling_right 0.1 has no meaning in equilibrium"),
        ({"plugins": [__file__, os.path.relpath(__file__)]}, "plugins lists .* more than once"),
        ({"plugins": [None]}, "plugins must be a valid string, got None"),
        ({"t_min": 10, "t_max": 10}, r"t_min must be below t_max \(10\), got 10"),
        ({"species_cutoff": 65}, r"species_cutoff .* species 65.*resolved_species \(64\)"),
        ({"resolved_species": 10}, r"species_cutoff .* species 30.*resolved_species \(10\)"),
        ({"shown_species": [2, 65]}, "shown_species .* species 65.*resolved_species"),
        ({"shown_species": [2, 500], "s_max": 100}, "shown_species .* species 100.*resolved_species"),
        ({"realisations": 10**6, "batch_size": 1}, "set batch_size to 10 or more"),
        ({"deltas": "[1, 8"}, r"deltas must be a list such as \[1, 8\], got '\[1, 8'"),
        ({"deltas": "[1], [8]"}, "deltas must be a list"),
        (parse_config(["length=nan"]), "length must be a finite number, got 'nan'"),
        (parse_config(["seed=True"]), "seed must be a finite number, got 'True'"),
        (parse_config(["output=1.10"]), "output must be a valid string, got 1.1"),
        (parse_config(["seed=1", "Seed=2"]), "the key seed is repeated"),
    ],
)
def test_values_that_do_not_go_together(overrides, expected):
    assert re.search(expected, refusal(overrides=overrides))


@pytest.mark.parametrize(
    ("assignments", "expected"),
    [(["seed"], "expected key=value, got 'seed'"), (["seed=1", "SEED=2"], "repeated")],
)
def test_bad_assignments(assignments, expected):
    with pytest.raises(InputError, match=re.escape(expected)):
        parse_overrides(assignments)


def test_overrides_are_blamed_on_their_source():
    with pytest.raises(InputError, match=r"^sg\.run: seed must be at least 0"):
        load(overrides={"seed": -1}, source="sg.run")


def test_unreadable_paths(tmp_path):
    assert "absent.yaml: no such config file" in refusal([tmp_path / "absent.yaml"])
    assert "cannot read the config" in refusal([tmp_path])


def alias_bomb():
    keys = ["deltas", "velocities", "shown_species", "seed", "s_max", "length", "cuts", "groups", "ranks"]
    lines = [f"{keys[0]}: &a0 [1, 2, 3, 4, 5, 6, 7, 8, 9]"]
    lines += [f"{key}: &a{n + 1} [{', '.join([f'*a{n}'] * 50)}]" for n, key in enumerate(keys[1:])]
    return "\n".join(lines)


def test_aliases_are_not_expanded(tmp_path):
    assert "line 2: velocities holds further keys or lists" in file_refusal(tmp_path, alias_bomb())


PIECES = [*"\n\t[],{}'\"#!1é\x85\\", ": ", "  ", "- ", "? ", "&a ", "*a", "---", "0.5", "e9", "seed"]


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(["", *(f"{key}: " for key in KEYS)]),
    st.lists(st.sampled_from(PIECES), max_size=8).map("".join),
    st.binary(max_size=2),
)
def test_any_input_is_read_or_refused_in_one_line(tmp_path_factory, start, text, noise):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_bytes((start + text).encode() + noise)
    for arguments in ([path], None), ([], {start[:-2]: text}):
        try:
            config = load(*arguments)
        except InputError as error:
            assert len(str(error).splitlines()) == 1
        else:
            assert Config.model_validate_json(config.model_dump_json()) == config


@pytest.mark.parametrize("written", ["maybe", 2, None, [True]])
def test_what_is_neither_true_nor_false(written):
    with pytest.raises(
        InputError, match=r"keep_batches (must be a valid boolean|needs a value|takes one value)"
    ):
        load(overrides={"keep_batches": written})
