"""Turns a value as it was written into the type of its key."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from itertools import islice
from typing import Annotated, Any, get_args, get_origin

import numpy as np
from pydantic import TypeAdapter, ValidationError

from solitongas.arrays import unmasked
from solitongas.config.document import read_list
from solitongas.config.fields import KEYS, SIZED_KEYS
from solitongas.config.keys import key_name
from solitongas.config.quoting import excerpt, quoted, short_number
from solitongas.config.schema import BUILT_IN_STATES
from solitongas.errors import InputError
from solitongas.model import MAX_SPECIES
from solitongas.sources import SOURCES

_NULL = {"", "~", "null", "none"}
# The words that a key takes in any spelling, apart from those in its type.
_WORDS = {"boundary": tuple(SOURCES), "initial_state": BUILT_IN_STATES}
_LIMITS = {"gt": "above", "ge": "at least", "le": "at most"}
_LARGE_QUANTITIES = {"length", "t_max", "times"}


def typed(key: str, value: object) -> object:
    """The value of one of our keys, in its type and within its limits. It comes as text, or from Python."""
    field, parts = KEYS[key], _parts(KEYS[key].annotation)
    value = np.asarray(unmasked(value))[()] if hasattr(value, "__array__") else value
    if value is None or (isinstance(value, str) and value.strip().casefold() in _NULL):
        if type(None) not in parts and key not in ("plugins", *SIZED_KEYS):
            raise InputError(f"{key} needs a value")
        return () if key == "plugins" else None
    if isinstance(value, str) and key_name(value) in (*parts, *_WORDS.get(key, ())):
        return key_name(value)
    written = list(islice(_as_list(key, value), MAX_SPECIES + 1)) if tuple in parts else [_single(key, value)]
    if len(written) > MAX_SPECIES:
        raise InputError(f"{key} has more than {MAX_SPECIES} entries")
    items = [_item(key, parts, each) for each in written]
    return _validated(key, Annotated[field.annotation, field], items if tuple in parts else items[0])


def _parts(annotation: Any) -> list[Any]:
    """All the types and literal values within a type."""
    return [
        get_origin(annotation) or annotation,
        *(part for each in get_args(annotation) for part in _parts(each)),
    ]


def _item(key: str, parts: list[Any], value: object) -> object:
    if int in parts or float in parts:
        words = "".join(f" or {part}" for part in parts if isinstance(part, str))
        return _number(
            key,
            value,
            int in parts,
            f"a list of finite numbers{words}" if tuple in parts else "a finite number",
        )
    if key == "initial_state":
        return str(value).strip()
    if str in parts and isinstance(value, str | int | os.PathLike):
        return os.path.expanduser(str(plain(key, value)))  # noqa: PTH111 (Path rewrites the rest too)
    return value


def _validated(key: str, kind: Any, value: object) -> Any:
    try:
        return TypeAdapter(kind).validate_python(value)
    except ValidationError as error:
        problem = error.errors()[0]
    _, should, requirement = problem["msg"].replace(" after validation", "").partition(" should ")
    for name, limit in problem.get("ctx", {}).items():
        requirement = f"be {_LIMITS[name]} {short_number(limit)}" if name in _LIMITS else requirement
    said = f"must {requirement}" if should else "has too few entries"
    raise InputError(f"{key} {said}, got {excerpt(problem['input']).removesuffix('.0')}")


def plain(key: str, value: object) -> object:
    """The value of a plug-in's key as JSON can hold it. Text stays text until its type is known."""
    if hasattr(value, "__array__"):
        value = np.asarray(unmasked(value)).tolist()
    if isinstance(value, list | tuple | range):
        return [plain(key, item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, str | os.PathLike):
        # YAML reads "C:\new" with a line break in it.
        if re.search(r"[\x00-\x1f\ud800-\udfff]", text := os.fsdecode(value)):
            raise InputError(f"{key} has a character that is not text in {quoted(text)}")
        return text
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
        return _validated(key, bool, value)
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


def _as_list(key: str, value: object) -> Iterable[object]:
    if not isinstance(value, str):
        return value if isinstance(value, Iterable) and not isinstance(value, bytes | Mapping) else [value]
    # A comma that a space follows cannot be a decimal comma.
    return read_list(key, value) if value.lstrip().startswith("[") else re.split(r",\s", value)


def _number(key: str, value: object, is_count: bool, wanted: str = "a finite number") -> int | float:
    """A finite number. A count becomes an int if it is whole, with every digit of a long seed."""
    text = str(value).strip()
    if re.search(r"\d,\d", text):
        raise InputError(
            f"{key} has a comma in {quoted(text)}: write a point for a decimal comma, thousands as 16000 or "
            "16_000, and a list in brackets"
        )
    if (is_count or key in _LARGE_QUANTITIES) and re.fullmatch(r"[1-9]\d{0,2}\.000", text):
        raise InputError(f"{key} is ambiguous as {text}: write {text[:-4]} or {text.replace('.', '')}")
    with suppress(InvalidOperation, ValueError):
        if math.isfinite(number := Decimal(text)):
            # −0.0 would differ from 0.0 in stored parameters.
            return int(number) if is_count and number == int(number) else float(number) + 0.0
    raise InputError(f"{key} must be {wanted}, got {quoted(value)}")
