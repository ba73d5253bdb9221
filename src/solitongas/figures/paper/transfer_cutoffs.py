"""The total transfer of point charges, with its sum stopped at a species."""

from solitongas.figures import selection
from solitongas.figures.paper.transfer_panel import draw_total, draw_variances
from solitongas.figures.tables import RunTables
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet
from solitongas.reference.anomalous import ANOMALOUS_KURTOSIS

_CUTOFFS = 5


@recipe(
    "The total transfer with a species cutoff",
    "transfer_distributions total_transfer reference_curves",
    of_large_species=True,
)
def draw(run: RunTables) -> Sheet:
    """One rare large point charge can outweigh all others, so here the sum δm stops at a species. Left: its
    distribution at the config's cutoff, drawn as in figure 4. Middle: its variance. Right: its excess
    kurtosis against time for several cutoffs. That of a Gaussian is 0.
    """
    sheet = Sheet(columns=3)
    for gas in run.gases:
        draw_total(sheet, gas, cutoff := run.cutoffs[-1])
        growth = {run.cutoff_name(cutoff): gas.rows("total_transfer", cutoff=cutoff)}
        draw_variances(sheet.panel(gas.name, "$t$", "variance"), gas, growth)
        panel = sheet.panel(gas.name, "$t$", r"excess kurtosis of $\delta m$", y="linear")
        cutoffs = map(int, selection.spread(gas.rows("total_transfer")["cutoff"], _CUTOFFS))
        members = {run.cutoff_name(cutoff): gas.rows("total_transfer", cutoff=cutoff) for cutoff in cutoffs}
        panel.family(members, "time", "kurtosis")
        if run.screens:
            panel.level(ANOMALOUS_KURTOSIS, style.PAPERS_LAW, "anomalous law")
        panel.show_both_signs(1)
    return sheet
