"""Short texts that are measured once, and go straight to the renderer.

matplotlib lays a text out anew whenever it is measured or drawn.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple, cast

from solitongas.figures import style

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.backend_bases import RendererBase
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.font_manager import FontProperties

POINTS_PER_INCH = 72


class Words(NamedTuple):
    """One line of black text, with its sizes in points."""

    text: str
    font: FontProperties
    is_formula: bool
    width: float
    ascent: float
    descent: float

    def write(self, renderer: RendererBase, x: float, y: float) -> None:
        """From this point on the baseline, in the renderer's pixels."""
        context = renderer.new_gc()
        y = renderer.get_canvas_width_height()[1] - y if renderer.flipy() else y
        renderer.draw_text(context, x, y, self.text, self.font, 0, self.is_formula)
        context.restore()


def pixels_per_point(renderer: RendererBase) -> float:
    return cast(float, renderer.points_to_pixels(1.0))


@cache
def ruler() -> FigureCanvasAgg:
    """A canvas only to measure on, at the resolution of the PNG."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    return FigureCanvasAgg(Figure((1, 1), style.PNG_DPI))


def words(text: str, size: float) -> Words:
    from matplotlib.font_manager import FontProperties

    return _measured(text, FontProperties(size=size))


@lru_cache(4096)
def _measured(text: str, font: FontProperties) -> Words:
    from matplotlib.cbook import is_math_text
    from matplotlib.text import Text

    sample = Text(text=text, fontproperties=font)
    sample.set_figure(ruler().figure)
    box = sample.get_window_extent(ruler().get_renderer())
    _, bottom, right, top = (float(edge) * POINTS_PER_INCH / style.PNG_DPI for edge in box.extents)
    return Words(text, font, is_math_text(text), right, top, -bottom)


def drawn_by(artist: Artist, draw: Callable[[RendererBase], None]) -> Artist:
    """In place of a subclass, for which this module would have to import matplotlib as it loads."""
    from matplotlib.artist import allow_rasterization

    # The decorator ends the rasterising of what was drawn before.
    vars(artist)["draw"] = partial(allow_rasterization(lambda _, renderer: draw(renderer)), artist)
    return artist
