"""The spins in space and time."""

import numpy as np

from solitongas.figures.tables import RunTables
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

# Deep blue through paper white to vermilion: the two signs differ in hue for every kind of colour vision.
_SPINS = ["#06233f", "#14639e", "#7db7d9", "#faf6ee", "#f3b179", "#d04f1b", "#5e1209"]
# A dozen cells are seldom all up or all down, so the colours end a little short of ±½.
_DEEPEST = 0.4


@recipe("The spins in space and time", "spin_picture")
def draw(run: RunTables) -> Sheet:
    """The spin field of the first realisation near the centre, averaged over a dozen cells. Red is up and
    blue is down. Every Δ starts from the same spins. The field is this project's construction: a particle of
    size s is s up spins followed by s down spins, with the smaller ones nested inside it.
    """
    from matplotlib.colors import LinearSegmentedColormap, Normalize

    sheet = Sheet(columns=2, height=3.1)
    for gas in run.gases:
        panel, rows = sheet.panel(gas.name, "$x$", "$t$", "linear", "linear"), gas.rows("spin_picture")
        panel.lack = "no trajectory was kept"
        if rows.empty:
            continue
        spins = rows.pivot(index="time", columns="x", values="magnetisation")
        extent = (*spins.columns[[0, -1]], *spins.index[[0, -1]])
        image = panel.axes.imshow(
            np.asarray(spins),
            LinearSegmentedColormap.from_list("spins", _SPINS),
            Normalize(-_DEEPEST, _DEEPEST),
            aspect="auto",
            interpolation="gaussian",
            origin="lower",
            extent=extent,
        )
        panel.has_data, panel.colours = True, (image, "magnetisation per length")
    return sheet
