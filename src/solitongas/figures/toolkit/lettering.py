"""How much room texts take with the present settings, and how they are fitted into less. All is in inches."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from solitongas.figures.toolkit import style

if TYPE_CHECKING:
    from matplotlib.font_manager import FontProperties
    from matplotlib.lines import Line2D
    from matplotlib.text import Text

_LINE_SPACING, _TIGHT = 1.345, 0.7
_FORMULA = r"(?<!\\)\$[^$]*\$"
# No line ends within a formula, or beside a sign such as =.
_WORD = re.compile(rf"(?:{_FORMULA}|\s[=≈]\s|±\s|\S)+\s*")


def _spelled(formula: re.Match[str]) -> str:
    """A plain text about as wide. Setting a formula would take as long as drawing it."""
    symbols = re.sub(r"\\math[a-z]+|[${}^_ ]", "", formula[0])
    return re.sub(r"[=+≤-]", r" \g<0> ", re.sub(r"\\[A-Za-z]+", "n", symbols.replace(r"\,", " ")))


@lru_cache(4096)
def _points(text: str, font: FontProperties) -> float:
    from matplotlib.textpath import text_to_path

    return text_to_path.get_text_width_height_descent(re.sub(_FORMULA, _spelled, text), font, False)[0]


def width(text: str, size: float) -> float:
    from matplotlib.font_manager import FontProperties

    return max(_points(line, FontProperties(size=size)) for line in text.split("\n")) / 72


def height(text: str, size: float) -> float:
    return (text.count("\n") + 1) * _LINE_SPACING * size / 72


def wrapped(text: str, size: float, room: float) -> str:
    if width(text, size) <= room:
        return text
    lines = list[str]()
    for paragraph in text.split("\n"):
        lines.append("")
        for word in _WORD.findall(paragraph):
            if lines[-1] and width(lines[-1] + word.rstrip(), size) > room:
                lines.append("")
            lines[-1] += word
    return "\n".join(line.rstrip() for line in lines)


def close_up(text: Text) -> None:
    """The lines of our font would stand far apart."""
    if "\n" in text.get_text():
        text.set_linespacing(1.2)


class Wrapping:
    """Wraps texts anew for each size of a figure, also those that the user has replaced in between."""

    def __init__(self) -> None:
        self._plain_and_shown: dict[Text, tuple[str, str]] = {}

    def __call__(self, text: Text, room: float) -> float:
        """Fit `text` into this width, and return its height."""
        plain, shown = self._plain_and_shown.get(text, ("", ""))
        plain, size = plain if text.get_text() == shown else text.get_text(), float(text.get_fontsize())
        text.set_text(shown := wrapped(plain, size, room))
        close_up(text)
        self._plain_and_shown[text] = plain, shown
        return height(shown, size)


def legend_options(entries: Mapping[str, Line2D], room: float, is_tight: bool = False) -> dict[str, Any]:
    """The arguments of the lowest legend that fits into `room`. Wrapped labels may allow another column."""
    spacing = {name: style.setting(f"legend.{name}") for name in ("columnspacing", "handlelength")}
    if is_tight:
        spacing = {name: _TIGHT * value for name, value in spacing.items()}
    return min((_legend(entries, room, share * room, spacing) for share in (1, 0.6, 0.5)), key=legend_height)


def _legend(
    entries: Mapping[str, Line2D], room: float, widest: float, spacing: dict[str, Any]
) -> dict[str, Any]:
    size = style.font_size("legend.fontsize")
    gap = spacing["columnspacing"] * size / 72
    key = (spacing["handlelength"] + style.setting("legend.handletextpad")) * size / 72
    labels = [wrapped(label, size, widest - key) for label in entries]
    widths = [key + width(label, size) for label in labels]
    for rows in range(1, len(widths) + 1):
        columns = math.ceil(len(widths) / rows)
        if sum(map(max, np.array_split(widths, columns))) + gap * (columns - 1) <= room:
            break
    return spacing | {
        "handles": list(entries.values()),
        # matplotlib 3.8 leaves out a label that begins with an underscore.
        "labels": [f" {label}" if label.startswith("_") else label for label in labels],
        "ncols": columns,
        # A word too long for its room would squeeze the axes.
        "fontsize": size * min(1, room / max(widths)),
    }


def legend_height(options: Mapping[str, Any]) -> float:
    heights = [height(label, options["fontsize"]) for label in options["labels"]]
    return float(max(map(sum, np.array_split(heights, options["ncols"]))))


def tick_labels(axis: str) -> float:
    """About the room between the axes and the label of "x" or "y"."""
    size, length = style.font_size(f"{axis}tick.labelsize"), style.setting(f"{axis}tick.major.size")
    outward = {"in": 0, "inout": length / 2, "out": length}[style.setting(f"{axis}tick.direction")]
    pads = outward + style.setting(f"{axis}tick.major.pad") + style.setting("axes.labelpad")
    return float(pads / 72 + (size / 72 if axis == "x" else width("−0.005", size)))
