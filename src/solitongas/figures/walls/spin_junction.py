"""The spins of a run that starts out of equilibrium."""

from solitongas.figures import selection
from solitongas.figures.tables import Gas, RunTables, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.panel import Scale
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

_TIMES, _SPAN_OF_TIMES = 3, 20
_LATE_LAW = "late law"


def _draw_profile(sheet: Sheet, gas: Gas) -> None:
    panel = sheet.panel(gas.name, "$x$", "magnetisation per length", "linear", "linear")
    rows = gas.rows("spin_profile")
    times = selection.spread(rows["time"][rows["time"] >= rows["time"].max() / _SPAN_OF_TIMES], _TIMES)
    last = where(rows, time=times[-1])
    members = {f"$t$ = {number(t)}": where(rows, time=t) for t in [0.0, *times]}
    panel.family(members, "x", "magnetisation", joined=bool(last["magnetisation_theory"].isna().all()))
    law = "Euler" if gas.boundary.start.is_users else _LATE_LAW
    panel.curve(last["x"], last["magnetisation_theory"], style.SOLID, f"{law}, $t$ = {number(times[-1])}")


def _draw_moments(sheet: Sheet, gas: Gas) -> None:
    rows, measured = gas.rows("spin_junction_transfer"), style.Look(style.BLUE, "o")
    for column, label in (("mean", r"$\langle Q\rangle$"), ("variance", "var$(Q)$")):
        is_clear = rows[column] > 2 * rows[f"{column}_error"].fillna(0)
        scale: Scale = "log" if is_clear.all() else "linear"
        panel = sheet.panel(gas.name, "$t$", label, y=scale)
        panel.estimates(rows, "time", column, measured, "measured", joined=False)
        panel.curve(rows["time"], rows[f"{column}_theory"], style.SOLID, _LATE_LAW)
        if column == "mean":
            panel.curve(rows["time"], rows["early_mean"], style.DASHED, r"early law, $2\mu\,$var$(Q)$")
    panel = sheet.panel(gas.name, "$t$", "shape of $Q$", y="linear")
    panel.lack = "no shape: $Q$ does not vary"
    for column, label, look in (
        ("skewness", "skewness", measured),
        ("kurtosis", "excess kurtosis", style.Look(style.VERMILION, "s")),
    ):
        panel.estimates(rows, "time", column, look, label, joined=False)
        law = style.SOLID | {"color": look.colour}
        panel.curve(rows["time"], rows[f"{column}_theory"], law, f"{_LATE_LAW} of the {column}", widen=True)


@recipe("The spins out of equilibrium", "spin_profile spin_junction_transfer")
def draw(run: RunTables) -> Sheet:
    """First panel: the mean of the spin field. The others: the moments of the spin Q that has crossed x = 0
    to the right. For the built-in walls, the lines are exact limits with nothing fitted, and for a profile
    Euler's hydrodynamics. The early law of a spin wall of polarisation m is linear response, with
    μ = artanh m and the measured variance.
    """
    sheet = Sheet(columns=2)
    for gas in run.gases:
        _draw_profile(sheet, gas)
        _draw_moments(sheet, gas)
    return sheet
