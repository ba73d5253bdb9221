"""Figure 9: the displacements of small and intermediate particles."""

import math

from solitongas.figures import box
from solitongas.figures.paper import distributions
from solitongas.figures.tables import Gas, RunTables
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

_GROUPS = (range(1, 6), range(6, 11))


def _crossover_time(gas: Gas) -> float | None:
    """The time of a histogram that is nearest to s³ for the middle of the second group."""
    times = gas.rows("displacement_distributions")["time"].unique()
    return min(times, key=lambda time: abs(math.log(time / _GROUPS[1][2] ** 3)), default=None)


@recipe("Displacements of small particles", "displacement_distributions species reference_curves")
def draw(run: RunTables) -> Sheet:
    """The distribution of σ δx for s = 1–5 (left) and 6–10 (right), standardised as in figure 2, beside a
    Gaussian and, for the paper's gas at Δ = 1, the Baik–Rains law. Neither curve has a free parameter. The
    time is the last, but at Δ = 1 the larger sizes are shown at a time near s³, where they pass from one law
    to the other. With rapidities other than ±1, each particle's own drift is taken off. Their widths still
    differ, so together they never become Gaussian.
    """
    sheet = Sheet(columns=2)
    for gas in run.gases:
        for group, time in zip(
            _GROUPS, (None, _crossover_time(gas) if gas.is_isotropic else None), strict=True
        ):
            if run.model.is_own_gas and group[0] > run.config.s_max:
                continue
            sizes = [s for s in distributions.histogram_species(gas, time) if s in group]
            label = box.band_label(group[0], min(group[-1], max(run.config.s_max, group[0])))
            panel = distributions.displacement_panel(sheet, gas, sizes, f"{label}, ", time)
            if group[0] > run.config.s_max:
                panel.lack = f"no species above $s$ = {run.config.s_max}"
            elif (tagged := run.config.tagged_species) and set(tagged).isdisjoint(group):
                panel.lack = "none of these is among tagged_species"
    sheet.note = box.note(run, "these distributions")
    return sheet
