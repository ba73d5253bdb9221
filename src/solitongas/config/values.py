"""Turns a value as it was written into the type of its key."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sized
from contextlib import suppress
from decimal import Decimal
from functools import cache
from itertools import islice
from typing import Annotated, Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from solitongas.arrays import unmasked
from solitongas.config.document import read_list
from solitongas.config.fields import KEYS
from solitongas.config.keys import Kind, folded, kinds
from solitongas.config.quoting import quoted, short_number
from solitongas.config.schema import BUILT_IN_STATES
from solitongas.config.text import UNDECODABLE
from solitongas.errors import InputError
from solitongas.model import MAX_SPECIES

_NULL = {"", "~", "null", "none"}
_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)
_LONGEST_NUMBER = 100
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(rf"[-+]?(?:{_DIGITS}\.?(?:{_DIGITS})?|\.{_DIGITS})(?:[eE][-+]?[0-9]{{1,4}})?")
_SPACED_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:[\s'’][0-9]{3})+(?:\.[0-9]+)?")
_DOTTED_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.000")
_COMMA_IN_NUMBER = re.compile(r"[0-9],[0-9]")
_LARGE_QUANTITIES = {"length", "t_max", "times"}
_LIMITS = {"gt": "above", "ge": "at least", "le": "at most"}


def typed(key: str, value: object) -> object:
    """The value of one of our keys, in its type and within its limits.

    `value` is text, a list of texts, or what Snakemake or a script has already made of them.
    """
    kind = kinds()[key]
    if hasattr(value, "__array__"):
        value = np.asarray(unmasked(value))[()]
    if value is None or (isinstance(value, str) and value.strip().casefold() in _NULL):
        if kind.optional:
            return None
        if key == "plugins":
            return ()
        raise InputError(f"{key} needs a value, got {quoted(value) if value else 'none'}")
    if isinstance(value, str) and folded(value) in kind.words:
        return folded(value)
    written = _few(key, _as_list(key, value)) if kind.is_list else [_single(key, value)]
    items = [_item(key, each) for each in written]
    try:
        return _validator(key).validate_python(tuple(items) if kind.is_list else items[0])
    except ValidationError as error:
        raise InputError(f"{key} must {_requirement(kind, error.errors()[0], written)}") from None


@cache
def _validator(key: str) -> TypeAdapter[object]:
    field = KEYS[key]
    limited: Any = Annotated[field.annotation, field]
    return TypeAdapter(limited)


def _item(key: str, value: object) -> object:
    kind, text = kinds()[key], str(value).strip()
    if "enum" in kind.item:
        return text.casefold()
    if key == "initial_state":
        # Only the name of a user's function keeps its letter case.
        return folded(value) if folded(value) in BUILT_IN_STATES else text
    if kind.words and text.isalpha() and text.casefold() not in ("nan", "inf"):
        raise InputError(
            f"{key} must be {' or '.join(kind.words)}, or a list of numbers, got {quoted(value)}"
        )
    if kind.item["type"] in ("string", "boolean"):
        return _text(key, value) if kind.item["type"] == "string" else _truth(key, value)
    return _number(key, value, kind.item["type"] == "integer", kind.is_list)


def _requirement(kind: Kind, problem: Mapping[str, Any], written: list[object]) -> str:
    """One of pydantic's findings, in the words that follow "the key must"."""
    if problem["type"] in ("too_short", "too_long", "missing"):
        fewest, most = kind.whole.get("minItems", 0), kind.whole["maxItems"]
        wanted = most if fewest == most else f"{fewest} to {most}"
        listed = ", ".join(map(str, written))
        return f"have {wanted} entries, got {len(written)}: {quoted(f'[{listed}]')}"
    given = written[next((place for place in problem["loc"] if isinstance(place, int)), 0)]
    if problem["type"] == "string_too_long":
        return f"have at most {kind.whole['maxLength']} characters, got {quoted(given)}"
    if problem["type"] == "literal_error":
        return f"be {' or '.join(kind.item['enum'])}, got {quoted(given)}"
    limits = (f"{_LIMITS[name]} {short_number(limit)}" for name, limit in problem.get("ctx", {}).items())
    return f"be {next(limits, 'a whole number')}, got {str(given).strip()}"


def plain(key: str, value: object) -> object:
    """The value of a plug-in's key as JSON can hold it. Text stays text until its type is known."""
    if hasattr(value, "__array__"):
        value = np.asarray(unmasked(value)).tolist()
    if isinstance(value, list | tuple | range):
        return [plain(key, item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, str | os.PathLike):
        return _require_legible(key, os.fsdecode(value))
    if not isinstance(value, int | float | None):
        raise InputError(f"{key} must be a number, text, true or false, or a list, got {quoted(value)}")
    return value


def like(default: object, key: str, value: object) -> object:
    """The `plain` value of a plug-in's key, in the type of its default. Without one, its look decides."""
    text = str(value).strip()
    if isinstance(default, np.ndarray | list | tuple):
        items = [like(next(iter(default), None), key, item) for item in _as_list(key, value)]
        return np.array(items) if isinstance(default, np.ndarray) else type(default)(items)
    if default is None and (isinstance(value, list) or text.startswith("[")):
        return like([], key, value)
    _single(key, value)
    if isinstance(default, str | os.PathLike):
        return type(default)(str(value))  # type: ignore[call-arg]
    if value is None or text.casefold() in _NULL:
        return None
    if isinstance(default, bool | np.bool_) or (default is None and text.casefold() in ("true", "false")):
        return _truth(key, value)
    if text.lstrip("+-.").casefold() == "inf":
        return float(text.replace(".", ""))
    if default is None:
        with suppress(InputError):
            return _number(key, value, is_count=text.lstrip("+-").isdigit())
        return value
    return _number(key, value, is_count=not isinstance(default, float | np.floating))


def _single(key: str, value: object) -> object:
    if isinstance(value, list | tuple | Mapping | np.ndarray):
        raise InputError(f"{key} takes one value, got {quoted(value)}")
    return value


def _few(key: str, items: Iterable[object]) -> list[object]:
    """The entries of one of our lists. Far too many are refused unread, since they may have no end."""
    first = list(islice(items, MAX_SPECIES + 1))
    if len(first) > MAX_SPECIES:
        count = len(items) if isinstance(items, Sized) else f"over {MAX_SPECIES}"
        most = kinds()[key].whole.get("maxItems", MAX_SPECIES)
        raise InputError(f"{key} must have at most {most} entries, got {count}")
    return first


def _as_list(key: str, value: object) -> Iterable[object]:
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        return value
    if not isinstance(value, str):
        return [value]
    if value.lstrip().startswith("["):
        return read_list(key, value)
    # A comma that a space follows cannot be a decimal comma.
    return re.split(r",\s", value, maxsplit=MAX_SPECIES - 1)


def _text(key: str, value: object) -> str:
    # Snakemake makes a number of a folder named 2026. What it makes of 1.10 or 1e3 cannot be undone.
    if isinstance(value, bool) or not isinstance(value, str | int | os.PathLike):
        raise InputError(f"{key} must be text, got {quoted(value)}: write ./ before a name like a number")
    text = os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)
    return os.path.expanduser(_require_legible(key, text))  # noqa: PTH111 (Path would rewrite the rest too)


def _require_legible(key: str, text: str) -> str:
    if UNDECODABLE in text or re.search(r"[\ud800-\udfff]", text):
        raise InputError(f"{key} has a letter of unknown encoding in {quoted(text)}: save it as UTF-8")
    if re.search(r"[\x00-\x1f\x7f]", text):
        raise InputError(f"{key} has a control character in {quoted(text)}")
    return text


def _truth(key: str, value: object) -> bool:
    if (word := str(value).strip().casefold()) not in _TRUTHS:
        raise InputError(f"{key} must be true or false, got {quoted(value)}")
    return _TRUTHS[word]


def _number(key: str, value: object, is_count: bool, is_in_list: bool = False) -> int | float:
    """A number as people write it. A count becomes an int if it is whole, with every digit of a long seed."""
    text = str(value).strip().replace("\N{MINUS SIGN}", "-")
    if not is_in_list and _SPACED_THOUSANDS.fullmatch(text):
        text = re.sub(r"[\s'’]", "", text)
    if isinstance(value, str) and _COMMA_IN_NUMBER.search(text):
        advice = ", and a list in brackets" if is_in_list else ", and thousands as 16000 or 16_000"
        raise InputError(f"{key} has a comma in {quoted(text)}: write a point for a decimal comma{advice}")
    if (is_count or key in _LARGE_QUANTITIES) and _DOTTED_THOUSANDS.fullmatch(text):
        raise InputError(f"{key} is ambiguous as {text}: write {text[:-4]} or {text.replace('.', '')}")
    if len(text) > _LONGEST_NUMBER or not _NUMBER.fullmatch(text):
        wanted = "a list of finite numbers such as [1, 8]" if is_in_list else "a finite number"
        raise InputError(f"{key} must be {wanted}, got {quoted(value)}")
    number = Decimal(text)
    if is_count and number == number.to_integral_value():
        return int(number)
    return float(number) + 0.0  # −0.0 would differ from 0.0 in stored parameters
