"""Work that matplotlib repeats for every file, and has no setting to leave out.

Two public functions are wrapped while our own figures are drawn, all of which have the same style.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, partialmethod
from typing import Any

from solitongas.figures.style import PNG_DPI

_formulas: dict[object, Any] = {}


def _parse_once(
    parser: Any, text: str, dpi: float, font: Any, *, parse: Callable[..., Any], **options: Any
) -> Any:
    """One parse serves all renderers. A PDF gets that of the PNG, to scale."""
    key = (*vars(parser).values(), text, font.copy())
    if key not in _formulas:
        _formulas[key] = parse(parser, text, PNG_DPI, font, **options)
    formula, scale = _formulas[key], dpi / PNG_DPI
    if scale == 1:
        return formula
    return formula._replace(
        **{name: scale * getattr(formula, name) for name in ("width", "height", "depth")},
        glyphs=[(*glyph, scale * x, scale * y) for *glyph, x, y in formula.glyphs],
        rects=[[scale * length for length in rectangle] for rectangle in formula.rects],
    )


def _load_without_layout(load: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """A PDF places each glyph itself, and the rules for that are most of the work of embedding a font."""
    font = load(*arguments, **options)
    for table in {"GDEF", "GPOS", "GSUB"}.intersection(font.keys()):
        del font[table]
    return font


@contextmanager
def taken() -> Iterator[None]:
    from fontTools import subset  # type: ignore[import-untyped]
    from matplotlib.mathtext import MathTextParser

    parse, load = MathTextParser.parse, subset.load_font
    MathTextParser.parse = partialmethod(_parse_once, parse=parse)  # type: ignore[method-assign, assignment]
    subset.load_font = partial(_load_without_layout, load)
    try:
        yield
    finally:
        MathTextParser.parse, subset.load_font = parse, load  # type: ignore[method-assign]
