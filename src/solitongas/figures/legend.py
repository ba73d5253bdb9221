"""A legend that looks like matplotlib's, but is laid out by arithmetic and not by nested boxes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from solitongas.figures import style
from solitongas.figures.lettering import POINTS_PER_INCH, Words, pixels_per_point, words

if TYPE_CHECKING:
    from matplotlib.backend_bases import RendererBase
    from matplotlib.lines import Line2D

# In points.
_LINE, _LINE_TO_TEXT, _LINE_HEIGHT = (share * style.SMALL_FONT for share in (1.7, 0.4, 0.35))
_COLUMN_GAP, _ROW_GAP = (share * style.SMALL_FONT for share in (0.9, 0.25))


class Legend:
    """With the fewest rows that fit into `room`. All that it is given or offers is in inches."""

    def __init__(self, entries: Mapping[str, Line2D], room: float) -> None:
        #: Its upper left corner, from the lower left one of the figure.
        self.left = self.top = 0.0
        rows, labelled = 1, [(words(label, style.SMALL_FONT), line) for label, line in entries.items()]
        while True:
            columns = -(-len(entries) // rows)
            self._arrange(labelled, columns)
            if self.width <= room or columns == 1:
                return
            rows = max(rows + 1, int(rows * self.width / room))

    def _arrange(self, entries: list[tuple[Words, Line2D]], count: int) -> None:
        columns = [[entries[k] for k in part] for part in np.array_split(range(len(entries)), count)]
        self._placed, left, bottom = [], 0.0, 0.0
        first_baseline = max(column[0][0].ascent for column in columns)
        for column in columns:
            depth = first_baseline - column[0][0].ascent
            for label, line in column:
                self._placed.append((label, line, left, depth + label.ascent))
                depth += label.ascent + label.descent + _ROW_GAP
            left += _LINE + _LINE_TO_TEXT + max(label.width for label, _ in column) + _COLUMN_GAP
            bottom = max(bottom, depth - _ROW_GAP)
        self.width, self.height = (left - _COLUMN_GAP) / POINTS_PER_INCH, bottom / POINTS_PER_INCH

    def draw(self, renderer: RendererBase) -> None:
        point = pixels_per_point(renderer)
        for label, line, left, depth in self._placed:
            x, y = self.left * POINTS_PER_INCH + left, self.top * POINTS_PER_INCH - depth
            line.set_data(point * (x + _LINE * np.array([0, 0.5, 1])), [point * (y + _LINE_HEIGHT)] * 3)
            line.draw(renderer)
            label.write(renderer, point * (x + _LINE + _LINE_TO_TEXT), point * y)
