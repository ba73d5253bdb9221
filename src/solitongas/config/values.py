"""Turns a value as it was written into the type of its key."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import islice
from numbers import Integral

import numpy as np

from solitongas.arrays import unmasked
from solitongas.config.document import read_list
from solitongas.config.keys import folded, kinds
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


def typed(key: str, value: object) -> object:
    """`value` is text, a list of texts, or what Snakemake or a script has already made of them."""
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
    convert = {"string": _text, "boolean": _truth}.get(kind.item["type"], _number)
    if kind.is_list:
        return tuple(convert(key, item) for item in _as_list(key, value))
    if isinstance(value, list | tuple | Mapping | np.ndarray):
        raise InputError(f"{key} takes one value, got {quoted(value)}")
    if "enum" in kind.item:
        return str(value).strip().casefold()
    if key == "initial_state":
        # Only the name of a user's function keeps its letter case.
        return folded(value) if folded(value) in BUILT_IN_STATES else str(value).strip()
    return convert(key, value)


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
    """A `plain` value in the type of a default. Without one, it is whatever it looks like."""
    text = str(value).strip()
    if isinstance(default, np.ndarray | list | tuple):
        items = [like(next(iter(default), None), key, item) for item in _as_list(key, value)]
        return np.array(items) if isinstance(default, np.ndarray) else type(default)(items)
    if default is None and (isinstance(value, list) or text.startswith("[")):
        return like([], key, value)
    if isinstance(value, list):
        raise InputError(f"{key} takes one value, got {quoted(value)}")
    if isinstance(default, str | os.PathLike):
        return type(default)(str(value))  # type: ignore[call-arg]
    if value is None or text.casefold() in _NULL:
        return None
    if isinstance(default, bool | np.bool_) or (default is None and text.casefold() in ("true", "false")):
        return _truth(key, value)
    if text.lstrip("+-.").casefold() == "inf":
        return float(text.replace(".", ""))
    try:
        number = _decimal(key, value, may_be_thousands=isinstance(default, Integral))
    except InputError:
        if default is None:
            return value
        raise
    is_whole = number == number.to_integral_value() and not isinstance(default, float | np.floating)
    return int(number) if is_whole and (default is not None or text.lstrip("+-").isdigit()) else float(number)


def _as_list(key: str, value: object) -> list[object]:
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        return list(islice(value, MAX_SPECIES + 1))
    if not isinstance(value, str):
        return [value]
    if value.lstrip().startswith("["):
        return list(read_list(key, value))
    # A comma that a space follows cannot be a decimal comma.
    return list(re.split(r",\s", value, maxsplit=MAX_SPECIES))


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


def _decimal(key: str, value: object, may_be_thousands: bool, is_in_list: bool = False) -> Decimal:
    """Decimal keeps every digit of a long seed, and judges 1e999 before it becomes infinite."""
    text = str(value).strip().replace("\N{MINUS SIGN}", "-")
    if not is_in_list and _SPACED_THOUSANDS.fullmatch(text):
        text = re.sub(r"[\s'’]", "", text)
    if isinstance(value, str) and _COMMA_IN_NUMBER.search(text):
        advice = ", and a list in brackets" if is_in_list else ", and thousands as 16000 or 16_000"
        raise InputError(f"{key} has a comma in {quoted(text)}: write a point for a decimal comma{advice}")
    if may_be_thousands and _DOTTED_THOUSANDS.fullmatch(text):
        raise InputError(f"{key} is ambiguous as {text}: write {text[:-4]} or {text.replace('.', '')}")
    if len(text) > _LONGEST_NUMBER or not _NUMBER.fullmatch(text):
        wanted = "a list of finite numbers such as [1, 8]" if is_in_list else "a finite number"
        raise InputError(f"{key} must be {wanted}, got {quoted(value)}")
    return Decimal(text)


def _number(key: str, value: object) -> int | float:
    kind, text = kinds()[key], str(value).strip()
    is_count = kind.item["type"] == "integer"
    if kind.words and text.isalpha() and text.casefold() not in ("nan", "inf"):
        raise InputError(
            f"{key} must be {' or '.join(kind.words)}, or a list of numbers, got {quoted(value)}"
        )
    number = _decimal(key, value, is_count or key in _LARGE_QUANTITIES, kind.is_list)
    _require_in_range(key, number, text)
    if is_count and number != number.to_integral_value():
        raise InputError(f"{key} must be a whole number, got {text}")
    return int(number) if is_count else float(number) + 0.0  # −0.0 would differ from 0.0 in stored parameters


def _require_in_range(key: str, number: Decimal, text: str) -> None:
    limits = kinds()[key].item
    value = number if limits["type"] == "integer" else float(number)
    if "exclusiveMinimum" in limits and value <= limits["exclusiveMinimum"]:
        raise InputError(f"{key} must be above {short_number(limits['exclusiveMinimum'])}, got {text}")
    if "minimum" in limits and value < limits["minimum"]:
        raise InputError(f"{key} must be at least {short_number(limits['minimum'])}, got {text}")
    if value > limits["maximum"]:
        raise InputError(f"{key} must be at most {short_number(limits['maximum'])}, got {text}")
