"""A layout that follows the size of its figure.

This module imports matplotlib as it loads, so import it within a function.
"""

from collections.abc import Callable

from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine


class Refitting(ConstrainedLayoutEngine):
    """The constrained layout, after a call of `fit`."""

    def __init__(self, fit: Callable[[], None]) -> None:
        super().__init__()
        self._fit = fit

    def execute(self, fig: Figure) -> None:
        self._fit()
        super().execute(fig)
