"""Figure 4: the distributions of the charge transfer, with the growth of their variances as insets."""

from solitongas.figures.paper.transfer_panel import draw_total, draw_transfer
from solitongas.figures.tables import Gas, RunTables
from solitongas.figures.toolkit.panel import share_y
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet


def _draw_species(sheet: Sheet, gas: Gas, s: int) -> None:
    rows, title = gas.rows("screening", species=s), f"$s$ = {s}"
    growth = rows.assign(
        variance=rows["transfer_variance"],
        variance_error=rows["transfer_variance_error"],
        ballistic_variance_theory=gas.theory("transfer_rate_theory").loc[s] * rows["time"],
    )
    if gas.run.has_chain_exponents:
        # The paper's crossover time is s^(2z).
        title += f", {'before' if s ** (2 * gas.z) >= gas.run.config.t_max else 'after'} its crossover"
    histograms = gas.rows("transfer_distributions", quantity="species", species=s)
    draw_transfer(sheet, gas, title, r"\delta m_s", histograms, growth)


@recipe(
    "Distributions of the charge transfer",
    "transfer_distributions screening total_transfer spin_distributions "
    "spin_transfer species_theory reference_curves",
)
def draw(run: RunTables) -> Sheet:
    """For each Δ: δm_s of the two species that the config names, the total δm of all species as point
    charges, which is the paper's definition, and the transfer δM of the spin field, which is this project's
    construction. Each is taken about its predicted mean and divided by its standard deviation sd. δm_s is a
    multiple of s, so a species that seldom crosses has few points. A species is before its crossover if
    s^(2z) is beyond the last time. The Gaussian and, for the paper's gas, its anomalous law have unit
    variance and no free parameter. Insets: the variance against time, with the ballistic long-time theory,
    which may lie below the frame, and for the paper's gas the slope t^(1/z), with z = 3/2 at Δ = 1 and 2 at
    Δ > 1.
    """
    sheet = Sheet(columns=2, height=1.62, shared_legend=True)
    for gas in run.gases:
        sheet.new_row()
        for s in sorted({min(s, run.config.s_max) for s in run.config.shown_species}):
            _draw_species(sheet, gas, s)
        draw_total(sheet, gas, run.config.s_max)
        spins = gas.rows("spin_distributions"), gas.rows("spin_transfer")
        draw_transfer(sheet, gas, "total, spin field", r"\delta M", *spins)
    share_y(sheet.panels)
    return sheet
