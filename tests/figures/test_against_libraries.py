"""Where the package does a library's work in a quicker way, the library gives the same."""

import numpy as np
import pytest
from fontTools import subset
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser

from solitongas.figures import RECIPES, shortcuts, style


def pixels(figure):
    figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba(), dtype=int)


# Between them they have insets, colour bars, a shared legend, and axes of all three scales.
@pytest.mark.parametrize("name", ["fig4_transfer_distributions", "fig6_species_correlations"])
def test_ticks_and_legends_are_drawn_as_by_matplotlib(run_of, name):
    sheet = RECIPES[name].sheet(run_of("paper"))
    figure = sheet.figure
    with style.applied():
        ours = pixels(figure)
        for artist in figure.findobj(lambda artist: "draw" in vars(artist)):
            del artist.draw
        for legend in sheet.legends:
            labels, lines, lefts, _ = zip(*legend._placed, strict=True)
            handles = [Line2D([], []) for _ in lines]
            for handle, line in zip(handles, lines, strict=True):
                handle.update_from(line)
            corner = {"bbox_to_anchor": (legend.left, legend.top), "bbox_transform": figure.dpi_scale_trans}
            texts = [label.text for label in labels]
            own = figure.legend(handles, texts, ncols=len(set(lefts)), loc="upper left", **corner)
            assert own.get_window_extent().size / figure.dpi == pytest.approx([legend.width, legend.height])
        # A letter may fall on the other side of a 64th of a pixel.
        assert np.abs(pixels(figure) - ours).max() <= 8


def test_a_formula_scaled_for_the_pdf_is_that_parsed_for_it():
    def lengths():
        formula = MathTextParser("path").parse(r"$\sigma_t^{2/3}\,\frac{x}{y}$", 72, FontProperties(size=9))
        return [formula.width, *(length for glyph in formula.glyphs for length in glyph[-2:])]

    wrapped = MathTextParser.parse, subset.load_font
    with style.applied():
        with shortcuts.taken():
            scaled = lengths()
        assert (MathTextParser.parse, subset.load_font) == wrapped
        assert scaled == pytest.approx(lengths(), abs=0.2)
