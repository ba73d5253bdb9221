"""Figure 9: the displacements of small and intermediate particles."""

from solitongas.figures import distributions, walls
from solitongas.figures.sheet import Recipe, Sheet
from solitongas.figures.tables import Run

_GROUPS = (range(1, 6), range(6, 11))


def draw(run: Run) -> Sheet:
    sheet = Sheet(columns=2)
    for gas in run.gases:
        available = distributions.histogram_species(gas)
        for group in _GROUPS:
            sizes, title = [s for s in available if s in group], f"$s$ = {group[0]}–{group[-1]}, "
            panel = distributions.displacement_panel(sheet, gas, sizes, title)
            if group[0] > run.config.s_max:
                panel.lack = f"no species above $s$ = {run.config.s_max}"
    sheet.note = walls.note(run, "these distributions")
    return sheet


FIGURE = Recipe(
    "Displacements of small particles",
    "The distribution of σ δx at the last time for s = 1–5 (left) and 6–10 (right), standardised as in "
    "figure 2, beside a Gaussian and, for the paper's gas at Δ = 1, the Baik–Rains law. Neither curve has a "
    "free parameter.",
    ("displacement_distributions", "reference_curves"),
    draw,
)
