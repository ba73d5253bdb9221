"""The keys of a YAML file, with the text of their values.

It takes PyYAML's nodes and not its objects, which would have 1e10 as text, 010 as 8, and only the last of two
equal keys.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from solitongas.config.keys import key_name
from solitongas.config.quoting import located, quoted
from solitongas.errors import InputError

_FORM = "a config is one block of lines `key: value`, with a plain space after the colon and no tabs"


class Assignment(NamedTuple):
    """A key, its value as it was given, and where that was."""

    key: str
    value: object
    place: str


def read_assignments(path: Path) -> list[Assignment]:
    try:
        with path.open("rb") as file:
            documents = [node for node in yaml.compose_all(file, yaml.BaseLoader) if node.value]
    except FileNotFoundError:
        raise InputError(f"{path}: no such config file; `solitongas init` writes one") from None
    except yaml.reader.ReaderError as error:
        raise InputError(f"{' '.join(str(error).split())}: save the config as plain text in UTF-8") from None
    except OSError as error:
        raise InputError(f"cannot read the config {path}: {error.strerror}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{' '.join(str(error).split())}: {_FORM}") from None
    if len(documents) > 1 or not all(isinstance(node, yaml.MappingNode) for node in documents):
        raise InputError(f"{path}: {_FORM}")
    assignments = []
    for key, value in (pair for node in documents for pair in node.value):
        with located(place := f"{path}, line {key.start_mark.line + 1}"):
            name = key_name(_text("a key", key))
            assignments.append(Assignment(name, _text(name, value), place))
    return assignments


def read_list(key: str, text: str) -> list[str]:
    """The entries of a list in brackets, as given on the command line."""
    try:
        return list(_text(key, yaml.compose(text, yaml.BaseLoader)))
    except yaml.YAMLError:
        raise InputError(f"{key} must be a list such as [1, 8], got {quoted(text)}") from None


def _text(key: str, node: Any) -> str | list[str]:
    if isinstance(node, yaml.ScalarNode):
        return str(node.value)
    if not all(isinstance(item, yaml.ScalarNode) for item in node.value):
        raise InputError(f"{key} holds further keys or lists, but a config is flat")
    if all(item.value.isdigit() for item in node.value):
        _refuse_decimal_commas(key, node.value)
    return [item.value for item in node.value]


def _refuse_decimal_commas(key: str, items: list[yaml.Node]) -> None:
    """[1,5] and [1,2,4, 8] are lists of whole numbers. In [1,05] and [1,5, 8], a comma stands for a point."""
    written = ""
    for left, right in pairwise(items):
        gap = "," if right.start_mark.index == left.end_mark.index + 1 else ", "
        written += f"{left.value}{gap}" if right.start_mark.line == left.end_mark.line else f"{left.value};"
    written += items[-1].value if items else ""
    is_in_twos = ", " in written and not re.search(r"\d,\d+,\d", written)
    if found := re.search(r"\d+,\d+" if is_in_twos else r"\d+,0\d+", written):
        raise InputError(
            f"{key} has {quoted(found[0])}, which looks like a decimal comma: write a point for a decimal, "
            "or a space after the comma for two entries"
        )
