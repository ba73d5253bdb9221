"""Numbers and formulas as the report prints them."""

import math
import re

from markupsafe import Markup, escape

_SUBSCRIPT = re.compile(r"(?<![A-Za-z])([A-Za-zσ])_([A-Za-z0-9]+′?)")
_SUPERSCRIPT = re.compile(r"\^(?:\(([^()]*)\)|([A-Za-z0-9]+))")
_RELATION = re.compile(r" ([=>≤≪→]) ")
_MISSING = "–"


def formula(text: str) -> Markup:
    """Escape text, and set D_s and t^(1/z) with real indices. No line breaks within "s = 1"."""
    unbroken = _RELATION.sub("\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}", text)
    lowered = _SUBSCRIPT.sub(r"\1<sub>\2</sub>", str(escape(unbroken)))
    return Markup(_SUPERSCRIPT.sub(r"<sup>\1\2</sup>", lowered))


def number(value: float | None, digits: int = 4) -> str:
    return _MISSING if value is None else f"{value + 0.0:.{digits}g}".replace("-", "−")


def with_error(value: float | None, error: float | None) -> str:
    """The error to two digits, and the value to the same decimal place."""
    if value is None or not error:
        return number(value)
    decimals = 1 - math.floor(math.log10(error))
    if decimals > 8:
        return f"{number(value)} ± {number(error, 2)}"
    rounded = (f"{round(x, decimals) + 0.0:.{max(0, decimals)}f}" for x in (value, error))
    return " ± ".join(rounded).replace("-", "−")


def duration(seconds: float) -> str:
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.1f} s"
