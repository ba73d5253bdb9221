"""Figure 3: the transfer of each species, and the cross terms that screen it."""

from solitongas.figures import selection, style
from solitongas.figures.panel import Panel
from solitongas.figures.sheet import Recipe, Sheet
from solitongas.figures.tables import Gas, Run

_SPECIES = 6
_GUIDE_SPAN, _GUIDE_OFFSET = 20, 3


def _draw_slopes(panel: Panel, gas: Gas) -> None:
    """Above the data: t^(1/z) at early times, and t at late ones."""
    if not panel.has_data:
        return
    (first, last), top = panel.axes.dataLim.intervalx, panel.axes.dataLim.ymax
    panel.power_law(
        (last, _GUIDE_OFFSET * top), max(first, last / _GUIDE_SPAN), 1, style.DASHED, r"$\propto t$"
    )


def draw(run: Run) -> Sheet:
    sheet = Sheet(columns=2)
    measured = run.table("screening").dropna(subset="transfer_variance")
    sizes = selection.spread(measured["species"].unique(), _SPECIES)
    for gas in run.gases:
        members = selection.by_species(gas.rows("screening"), sizes)
        diagonal = sheet.panel(gas.name, "$t$", r"$\langle\delta m_s^2\rangle$")
        looks = diagonal.family(members, "time", "transfer_variance")
        rates = gas.theory("transfer_rate_theory")
        for size, rows, look in zip(sizes, members.values(), looks, strict=True):
            stroke = style.DOTTED | {"color": look.colour}
            diagonal.curve(rows["time"], rates.loc[int(size)] * rows["time"], stroke)
        diagonal.explain("ballistic theory", style.DOTTED)
        if diagonal.has_data and run.is_papers_gas:
            (first, last), top = diagonal.axes.dataLim.intervalx, diagonal.axes.dataLim.ymax
            label = rf"$\propto {gas.power_of_time()}$"
            diagonal.power_law((last, 2 * top), first, 1 / gas.z, style.PAPERS_LAW, label)

        cross = sheet.panel(gas.name, "$t$", "$|C_s|$")
        if run.config.s_max == 1:
            cross.lack = "one species has no cross terms"
        cross.family(members, "time", "off_diagonal")
        _draw_slopes(cross, gas)
        cross.explain(
            "$C_s < 0$", {"marker": "o", "color": "black", "markerfacecolor": "white", "linestyle": ""}
        )
    return sheet


FIGURE = Recipe(
    "Screening",
    "Left: the variance of δm_s, the charge that species s has carried across a cut. Dotted lines are the "
    "ballistic long-time theory for each species, with no free parameter. Right: the size of "
    "C_s = −Σ ⟨δm_s δm_s′⟩/s², summed over all other species s′. Filled symbols (C_s > 0) mean that the others "
    "cancel part of the transfer of s, and open ones that they add to it. Lines marked ∝ show a slope only.",
    ("screening", "species_theory"),
    draw,
)
