"""The dynamical exponent as it changes with time, for every Δ."""

from solitongas.figures.tables import RunTables
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import fraction
from solitongas.figures.toolkit.panel import share_y
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

_LARGEST_ERROR = 0.5  # as the caption says
_GUIDES = (
    (2.0, style.DASHED, "$z = 2$, diffusive"),
    (1.5, style.PAPERS_LAW, "$z = 3/2$, KPZ"),
    (1.0, style.DOTTED, "$z = 1$, ballistic"),
)


def _with_flips(run: RunTables) -> list[tuple[float, style.Stroke, str]]:
    expected = sorted({gas.z for gas in run.gases} - {2.0})
    strokes = zip(expected, (style.PAPERS_LAW, style.DOTTED), strict=False)
    return [_GUIDES[0], *((z, stroke, f"$z = {fraction(z)}$, expected") for z, stroke in strokes)]


@recipe("The running dynamical exponent", "total_transfer")
def draw(run: RunTables) -> Sheet:
    """The exponent z in ⟨|δm|⟩² ∝ t^(1/z), fitted to the total transfer over a window that ends at t, for
    each Δ. The mean modulus is used because rare large particles dominate the variance. The sum runs over all
    species, and again up to the cutoff named on the panel. Neighbouring windows overlap, so their errors are
    not independent. A point is left out if its error exceeds 0.5.
    """
    sheet = Sheet(columns=2, height=2.1, shared_legend=True)
    for cutoff in run.cutoffs:
        panel = sheet.panel(
            run.cutoff_name(cutoff), "$t$", r"running $z$ from $\langle|\delta m|\rangle^2$", y="linear"
        )
        members = {}
        for gas in run.gases:
            rows = gas.rows("total_transfer", cutoff=cutoff)
            is_noise = rows["dynamical_exponent_error"] > _LARGEST_ERROR
            members[gas.name] = rows.assign(dynamical_exponent=rows["dynamical_exponent"].mask(is_noise))
        panel.family(members, "time", "dynamical_exponent")
        for z, stroke, label in _with_flips(run) if run.model.flip_rate else _GUIDES:
            panel.level(z, stroke, label)
    share_y(sheet.panels)
    return sheet
