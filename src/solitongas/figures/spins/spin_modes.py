"""How the Fourier modes decay."""

from solitongas.figures import selection
from solitongas.figures.tables import RunTables, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

_WAVENUMBERS = 6


@recipe("The Fourier modes", "spin_modes")
def draw(run: RunTables) -> Sheet:
    """C(q,t), the Fourier transform of the spins' C(x,t), for a few of the wavenumbers. A gas without spins
    has that of its charge. For the paper's gas at Δ > 1 the lines are the diffusive law χ exp(−q² r t/2),
    with nothing fitted. With flips, the largest particles' var(δx) takes the place of r t.
    """
    sheet = Sheet(columns=2, height=2.1)
    for gas in run.gases:
        panel = sheet.panel(gas.name, "$t$", "$C(q,t)$", y="linear")
        rows = gas.rows("spin_modes").query("time > 0")
        shown = selection.spread(rows["wavenumber"], _WAVENUMBERS)
        members = {f"$q$ = {number(q)}": where(rows, wavenumber=q) for q in shown}
        has_law = bool(rows["correlation_theory"].notna().any())
        looks = panel.family(members, "time", "correlation", joined=not has_law)
        for own, look in zip(members.values(), looks, strict=True):
            panel.curve(own["time"], own["correlation_theory"], {"color": look.colour})
        panel.explain("theory" if has_law else "", style.SOLID)
    return sheet
