"""Splits YAML into keys and the text of their values.

YAML's own typing would read 1e10 as text and 010 as 8, keep the last of two equal keys, and expand
aliases without end. So this walks the parser's events, and stops at the first that a flat config cannot have.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import Any

import yaml

from solitongas.config.keys import possible_key
from solitongas.config.quoting import located, quoted
from solitongas.errors import InputError
from solitongas.model import MAX_SPECIES

Written = str | list[str]

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass(frozen=True)
class Assignment:
    key: str
    value: object
    place: str


def read_entries(text: str, source: str) -> Iterator[Assignment]:
    try:
        # Reading one event ahead blames a stray indent on its own line, not on the value before it.
        yield from _entries((event for event, _ in pairwise(yaml.parse(text, Loader=_Loader))), source)
    except yaml.MarkedYAMLError as error:
        # An unclosed bracket or quote is noticed further down than where it opened.
        mark = error.context_mark if error.context_mark and "block" not in str(error.context) else None
        line = getattr(mark or error.problem_mark, "line", 0)
        shown = "".join(text.split("\n")[line : line + 1])
        with located(f"{source}, line {line + 1}"):
            raise InputError(f"cannot read {quoted(shown)} as `key: value` ({error.problem})") from None


def read_list(key: str, text: str) -> list[str]:
    """The entries of a list in brackets, as given on the command line."""
    try:
        events = yaml.parse(text, Loader=_Loader)
        next(event for event in events if isinstance(event, yaml.SequenceStartEvent))
        items = _items(key, events, {})
        if not any(isinstance(event, yaml.NodeEvent) for event in events):
            return items
    except (yaml.YAMLError, UnicodeError):
        pass
    raise InputError(f"{key} must be a list such as [1, 8], got {quoted(text)}")


def _entries(events: Iterator[Any], source: str) -> Iterator[Assignment]:
    anchors: dict[str, Written] = {}
    in_mapping, documents = False, 0
    for event in events:
        if isinstance(event, yaml.DocumentStartEvent):
            documents += 1
        elif isinstance(event, yaml.MappingEndEvent):
            in_mapping = False
        elif isinstance(event, yaml.MappingStartEvent) and not in_mapping:
            in_mapping = True
        elif isinstance(event, yaml.NodeEvent):
            written = getattr(event, "value", None)
            # An empty second document is the `---` with which some people close a file.
            if written == "" and not in_mapping and documents <= 2:
                continue
            place = f"{source}, line {_line(event)}"
            with located(place):
                if documents > 1:
                    raise InputError("a config is one YAML document, but this follows a second `---`")
                if written is None or not in_mapping:
                    found = "a list or an alias" if written is None else quoted(written)
                    raise InputError(f"expected `key: value`, with a space after the colon, got {found}")
                key = possible_key(written)
                value = _value(key, next(events), events, anchors)
            yield Assignment(key, value, place)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _value(key: str, event: Any, events: Iterator[Any], anchors: dict[str, Written]) -> Written:
    if isinstance(event, yaml.AliasEvent):
        if event.anchor not in anchors:
            raise InputError(f"{key} refers to {quoted(f'*{event.anchor}')}, which no earlier value defines")
        return anchors[event.anchor]
    if isinstance(event, yaml.MappingStartEvent):
        raise InputError(f"{key} holds further keys, but a config is flat: remove the indent or the braces")
    value = event.value if isinstance(event, yaml.ScalarEvent) else _items(key, events, anchors)
    if event.anchor:
        anchors[event.anchor] = value
    return value


def _items(key: str, events: Iterator[Any], anchors: dict[str, Written]) -> list[str]:
    items: list[str] = []
    nodes = []
    while not isinstance(event := next(events), yaml.SequenceEndEvent):
        item = None if isinstance(event, yaml.CollectionStartEvent) else _value(key, event, events, anchors)
        if not isinstance(item, str):
            raise InputError(f"{key} holds a list or keys inside a list")
        if len(items) == MAX_SPECIES:
            raise InputError(f"{key} has more than {MAX_SPECIES} entries")
        items.append(item)
        nodes.append(event)
    _refuse_decimal_commas(key, nodes)
    return items


def _refuse_decimal_commas(key: str, nodes: list[Any]) -> None:
    """[1,5] and [1,2,4, 8] are lists of whole numbers. In [1,05] and [1,5, 8], a comma stands for a point."""
    if not all(getattr(node, "value", "").isdigit() for node in nodes):
        return
    neighbours = list(pairwise(nodes))
    touching = [right.start_mark.index - left.end_mark.index == 1 for left, right in neighbours]
    spaced = [
        _line(left) == _line(right) and not touches
        for (left, right), touches in zip(neighbours, touching, strict=True)
    ]
    in_twos = any(spaced) and not any(a and b for a, b in pairwise(touching))
    for left, right in compress(neighbours, touching):
        if in_twos or re.match(r"0\d", right.value):
            raise InputError(
                f"{key} has {quoted(f'{left.value},{right.value}')}, which looks like a decimal comma: "
                "write a point for a decimal, or a space after the comma for two entries"
            )
