"""Figure 4: the distributions of the charge transfer, and the growth of their variances."""

from solitongas.figures.paper.transfer_panel import (
    draw_counts,
    draw_total,
    draw_transfer,
    draw_variances,
    shown_times,
)
from solitongas.figures.tables import Gas, RunTables
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.panel import share_y
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet


def _crossover(gas: Gas, s: int) -> str:
    """Where the times that are drawn lie against the paper's crossover time."""
    times, crossover = shown_times(gas), s ** (2 * gas.z)
    if max(times, default=0) <= crossover:
        return "before its crossover"
    return "after its crossover" if min(times) > crossover else f"crossover at $t$ ≈ {number(crossover, 2)}"


def _draw_species(sheet: Sheet, gas: Gas, s: int) -> None:
    title = f"$s$ = {s}"
    if gas.run.has_chain_exponents:
        title += f", {_crossover(gas, s)}"
    histograms = gas.rows("transfer_distributions", quantity="species", species=s)
    if "transfer" in histograms and gas.rows("screening", species=s)["transfer_variance"].max() < s**2:
        draw_counts(sheet, gas, title, s, histograms)
    else:
        draw_transfer(sheet, gas, title, r"\delta m_s", histograms)


def _draw_variances(sheet: Sheet, gas: Gas, sizes: list[int]) -> None:
    members = {}
    for s in sizes:
        rows = gas.rows("screening", species=s).rename(columns=lambda name: name.removeprefix("transfer_"))
        ballistic = gas.theory("transfer_rate_theory").loc[s] * rows["time"]
        members[rf"$\delta m_{{{s}}}$"] = rows.assign(ballistic_variance_theory=ballistic)
    members[r"$\delta m$"] = gas.rows("total_transfer", cutoff=gas.run.config.s_max)
    if gas.run.model.has_spins:
        members[r"$\delta M$"] = gas.rows("spin_transfer")
    draw_variances(sheet.panel(gas.name, "$t$", "variance"), gas, members)


@recipe(
    "Distributions of the charge transfer",
    "transfer_distributions screening total_transfer species_theory reference_curves",
    of_spins="spin_distributions spin_transfer",
)
def draw(run: RunTables) -> Sheet:
    """For each Δ: δm_s of the two species that the config names, the total δm of all species as point
    charges, which is the paper's definition, and the transfer δM of the spin field, which is this project's
    construction. Each is taken about its predicted mean and divided by its standard deviation sd. A species
    whose sd stays below s seldom crosses, and is drawn as the count δm_s/s, with a bar for each time. A
    species crosses over at t = s^(2z), which its title sets against the times. The Gaussian and, for the
    paper's gas, its anomalous law have unit variance and no free parameter. Last row: the variances against
    time, with the ballistic long-time theory, which may lie below the frame, and for the paper's gas the
    slope t^(1/z), with z = 3/2 at Δ = 1 and 2 at Δ > 1. With flips that theory is diffusive, and z is as in
    figure 5.
    """
    sheet = Sheet(columns=2, height=1.3, shared_legend=True)
    sizes = sorted({min(s, run.config.s_max) for s in run.config.shown_species})
    if is_one_panel := run.model.is_own_gas and run.config.s_max == 1:  # The total is that species.
        sizes = []
    for gas in run.gases:
        sheet.new_row()
        for s in sizes:
            _draw_species(sheet, gas, s)
        draw_total(sheet, gas, run.config.s_max)
        if run.model.has_spins:
            draw_transfer(sheet, gas, "total, spin field", r"\delta M", gas.rows("spin_distributions"))
    share_y(sheet.panels)
    if not is_one_panel:
        sheet.new_row()
    for gas in run.gases:
        _draw_variances(sheet, gas, sizes)
    return sheet
