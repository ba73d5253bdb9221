"""The second moment of C(x,t), and the transport coefficient that it gives."""

from solitongas.figures.tables import RunTables
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

_MOMENT = ("second_moment", "spread", r"$\int x^2\,C(x,t)\,dx$")
_DIFFUSION = ("diffusion_constant", "diffusion constant", r"second moment / $2\chi t$")
_DRUDE = ("drude_weight", "Drude weight", "second moment / $t^2$")


@recipe("Transport coefficients", "spin_transport")
def draw(run: RunTables) -> Sheet:
    """Left: the second moment of the spins' C(x,t), less that at t = 0. Right: the same divided by 2χt, which
    levels off at the diffusion constant if spin diffuses. A gas that is neither screened nor flips is
    ballistic, and has it divided by t², which levels off at the Drude weight. Dashed lines are the late laws,
    with nothing fitted.
    """
    sheet = Sheet(columns=2, shared_legend=True)
    members = {gas.name: gas.rows("spin_transport") for gas in run.gases}
    for column, title, label in (_MOMENT, _DIFFUSION if run.screens or run.model.flip_rate else _DRUDE):
        panel = sheet.panel(title, "$t$", label)
        looks = panel.family(members, "time", column)
        for rows, look in zip(members.values(), looks, strict=True):
            law = rows[f"{column}_theory"]
            dash = {"marker": "_", "markersize": 12} if law.count() == 1 else {}
            panel.curve(rows["time"], law, style.DASHED | {"color": look.colour} | dash, widen=True)
            panel.explain("theory" if (law > 0).any() else "", style.DASHED)
    return sheet
