"""Figure 3: the transfer of each species, and the cross terms that screen it."""

import numpy as np

from solitongas.figures import box, selection
from solitongas.figures.tables import Gas, RunTables
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.panel import Panel
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

_SPECIES = 6
_GUIDE_SPAN, _GUIDE_OFFSET = 30, 3


def _draw_slopes(panel: Panel, gas: Gas) -> None:
    """Over the latest times: t above the data, or with flips √t, and t^(1/z) below them."""
    if not panel.has_data:
        return
    first, last = panel.axes.dataLim.intervalx
    start = max(first, last / _GUIDE_SPAN)
    x, y = np.concatenate([np.asarray(line.get_xydata()) for line in panel.axes.lines]).T
    x, y = x[x >= start] / last, y[x >= start]
    power = gas.run.linear_power
    above, label = (
        _GUIDE_OFFSET * np.nanmax(y / x**power),
        r"$\propto t$" if power == 1 else r"$\propto t^{1/2}$",
    )
    panel.power_law((last, above), start, power, style.DASHED, label)
    if gas.run.screens:
        below, label = np.nanmin(y / x ** (1 / gas.z)) / _GUIDE_OFFSET, rf"$\propto {gas.power_of_time()}$"
        panel.power_law((last, below), start, 1 / gas.z, style.PAPERS_LAW, label)


@recipe("Screening", "screening species_theory")
def draw(run: RunTables) -> Sheet:
    """Left: the variance of δm_s, the charge that species s has carried across a cut. Without flips, dotted
    lines are the ballistic long-time theory for each species, with no free parameter. Right: C_s = −Σ ⟨δm_s
    δm_s′⟩/s², summed over all other species s′. It is positive where they cancel part of the transfer of s.
    Lines marked ∝ show a slope only.
    """
    sheet = Sheet(columns=2)
    measured = run.table("screening").dropna(subset="transfer_variance")
    sizes = selection.round_sizes(measured["species"].unique(), _SPECIES)
    for gas in run.gases:
        members = {box.size_label(gas, s): gas.rows("screening", species=s) for s in sizes}
        diagonal = sheet.panel(gas.name, "$t$", r"$\langle\delta m_s^2\rangle$")
        looks = diagonal.family(members, "time", "transfer_variance")
        _draw_slopes(diagonal, gas)
        rates = gas.theory("transfer_rate_theory")
        for size, (label, rows), look in zip(sizes, members.items(), looks, strict=True):
            if label in diagonal.legend:
                late = rows["time"][rows["time"] >= run.config.t_max / _GUIDE_SPAN]
                diagonal.curve(late, rates.loc[int(size)] * late, style.DOTTED | {"color": look.colour})
        diagonal.explain("ballistic theory" if rates.notna().any() else "", style.DOTTED)
        box.explain_sizes(diagonal, gas)

        if run.model.is_own_gas and run.config.s_max == 1:
            continue
        cross = sheet.panel(gas.name, "$t$", "$C_s$")
        if run.config.s_max == 1:
            cross.lack = "one species has no cross terms"
        cross.family(members, "time", "off_diagonal")
        _draw_slopes(cross, gas)
        box.explain_sizes(cross, gas)
    return sheet
