"""How the transfer of the spin field grows, and how its shape changes."""

from solitongas.figures.tables import RunTables
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import fraction
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet
from solitongas.reference.anomalous import ANOMALOUS_KURTOSIS

# Before this, few collisions have happened, and the kurtosis is that of single spins.
_FIRST_TIME = 8


@recipe("The transfer of the spin field", "spin_transfer reference_curves")
def draw(run: RunTables) -> Sheet:
    """δM is the transfer of the spin field, which is this project's construction and has no cutoff. Left: the
    exponent 1/z of its variance, fitted from t/8 to t. The errors of neighbouring windows are not
    independent. Right: its excess kurtosis. For the paper's gas, the dotted line is that of the sum of two
    independent Baik–Rains variables.
    """
    sheet = Sheet(columns=2, height=2.1)
    members = {gas.name: gas.rows("spin_transfer") for gas in run.gases}
    if run.config.t_max > 2 * _FIRST_TIME:
        members = {name: rows[rows["time"] >= _FIRST_TIME] for name, rows in members.items()}
    growth = sheet.panel("growth", "$t$", r"running exponent of $\langle\delta M^2\rangle$", y="linear")
    looks = growth.family(members, "time", "exponent")
    shape = sheet.panel("shape", "$t$", r"excess kurtosis of $\delta M$", y="linear")
    shape.family(members, "time", "kurtosis")
    shape.level(0, style.SOLID, "Gaussian")
    if run.has_chain_exponents:
        growth.level(2 / 3, style.PAPERS_LAW, "2/3, KPZ")
        growth.level(1 / 2, style.DASHED, "1/2, diffusive")
        shape.level(ANOMALOUS_KURTOSIS, style.PAPERS_LAW, "anomalous law")
        shape.level((run.baik_rains_moment(4) - 3) / 2, style.DOTTED, "two Baik–Rains modes")
    elif run.model.flip_rate:
        for gas, look in zip(run.gases, looks, strict=True):
            growth.level(1 / gas.z, style.DASHED | {"color": look.colour}, f"{fraction(1 / gas.z)}, expected")
        if run.screens:
            shape.level(ANOMALOUS_KURTOSIS, style.PAPERS_LAW, "anomalous law")
    else:
        growth.level(1, style.DOTTED, "1, ballistic")
    return sheet
