"""Puts what a person wrote into a message that stays one short line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from solitongas.errors import InputError


def excerpt(value: object, limit: int = 60) -> str:
    text = str(value)
    shown = "".join(char if char.isprintable() else repr(char)[1:-1] for char in text[:limit])
    return shown + "…" if len(text) > limit else shown


def quoted(value: object) -> str:
    return f"'{excerpt(value)}'"


@contextmanager
def located(place: str) -> Iterator[None]:
    """Start the message of any InputError with where the input came from."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{excerpt(place, 400)}: {error}") from None


def short_number(number: float) -> str:
    """A round number as one would type it: 0.5, 20000, 1e9."""
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{number:g}")
