"""A run that starts out of equilibrium: the charge along the rays x/t, and what crosses x = 0."""

from solitongas.figures import selection
from solitongas.figures.tables import Gas, RunTables, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

_TIMES, _SPAN_OF_TIMES = 3, 100
_TRANSFERS = {
    "mean": (r"$\langle Q\rangle\,/\,t$", 1),
    "variance": (r"var$(Q)\,/\,t$", 1),
    "skewness": ("skewness of $Q$", 0),
}


def _draw_profile(sheet: Sheet, gas: Gas) -> None:
    panel, rows = sheet.panel(gas.name, "$x/t$", "charge per length", "linear", "linear"), gas.rows("profile")
    times = selection.spread(rows["time"][rows["time"] >= rows["time"].max() / _SPAN_OF_TIMES], _TIMES)
    panel.family({f"$t$ = {number(t)}": where(rows, time=t) for t in times}, "ray", "charge", joined=False)
    last = where(rows, time=times[-1])
    steps = style.SOLID | {"drawstyle": "steps-mid", "linewidth": 0.7}
    panel.curve(last["ray"], last["charge_theory"], steps, "theory", widen=True)


@recipe(
    "The profile and the transfer out of equilibrium",
    "profile junction_transfer",
    of_late_rates=True,
    is_reported=lambda run: not any(each.get("from_spins") for each in run.summary["aggregates"]),
)
def draw(run: RunTables) -> Sheet:
    """First panel: the charge per length, in bins of the ray x/t. The others: the mean, variance and skewness
    of the charge Q that has crossed x = 0 to the right. For a domain wall the lines are hydrodynamic theory
    with no free parameter, and its steps are averaged over the same bins. A profile has such a line in the
    first panel, for the last time.
    """
    sheet = Sheet(columns=2)
    for gas in run.gases:
        _draw_profile(sheet, gas)
        for column, (label, power) in _TRANSFERS.items():
            rows = gas.rows("junction_transfer")
            names = (column, f"{column}_error", f"{column}_theory")
            rows = rows.assign(**{name: rows[name] / rows["time"] ** power for name in names})
            panel = sheet.panel(gas.name, "$t$", label, y="linear")
            panel.estimates(rows, "time", column, style.Look(style.BLUE, "o"), "measured", joined=False)
            panel.curve(rows["time"], rows[names[2]], style.SOLID, "long-time theory", widen=bool(power))
    return sheet
