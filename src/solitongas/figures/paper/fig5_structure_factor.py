"""Figure 5: the charge correlation C(x,t), rescaled."""

from solitongas.figures import selection
from solitongas.figures.tables import Gas, RunTables, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.panel import LARGEST_RELATIVE_ERROR, Scale
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

_COMPARISONS = {
    "scaled_convolution": r"$C(x,0)$ $\ast$ Gaussian",
    "scaled_kpz_fit": r"fitted $f_{\mathrm{KPZ}}$",
    "scaled_correlation_theory": "ballistic theory",
}
_SHOWN_WIDTHS = 3.2


def _lacks_theory(gas: Gas) -> bool:
    if gas.run.model.flip_rate:
        return not gas.run.screens or gas.delta == 1
    return gas.run.model.is_half_filled and not gas.run.has_chain_exponents


def _draw_spins(sheet: Sheet, gas: Gas, scale: Scale) -> None:
    """Scaled by the fitted width λ at Δ = 1, and else by t^(1/z), so that one curve serves all times."""
    rows, widths = gas.rows("spin_correlation"), gas.rows("spin_weights").set_index("time")["kpz_width"]
    name = r"\lambda" if gas.is_isotropic else gas.power_of_time()
    panel = sheet.panel(f"{gas.name}, spin field", f"$x/{name}$", rf"${name}\,C(x,t)$", "linear", scale)
    members = {}
    for time in selection.few_times(rows):
        unit = time ** (1 / gas.z) * (widths[time] if gas.is_isotropic else 1)
        profile = where(rows, time=time)
        columns = ("correlation", "correlation_error", "correlation_theory", "kpz_fit")
        profile = profile.assign(x=profile["x"] / unit, **{c: profile[c] * unit for c in columns})
        members[f"$t$ = {number(time)}"] = profile[~(gas.is_isotropic & (profile["x"].abs() > _SHOWN_WIDTHS))]
    last = list(members.values())[-1]
    if scale == "log" and (gas.run.screens or gas.run.model.rapidities == "maxwell"):
        for label, rows in members.items():
            is_noise = rows["correlation_error"] > LARGEST_RELATIVE_ERROR * rows["correlation"]
            members[label] = rows[~(rows["x"].abs() >= rows["x"][is_noise].abs().min())]
    looks = panel.family(members, "x", "correlation", joined=_lacks_theory(gas))
    if gas.run.model.is_half_filled:
        rate = r"var$(\delta x)$" if gas.run.model.flip_rate else "$rt$"
        panel.curve(
            last["x"], last["correlation_theory"], style.SOLID, rf"$\chi$ Gaussian of variance {rate}"
        )
    elif not gas.run.model.flip_rate:
        for rows, look in zip(members.values(), looks, strict=True):
            panel.curve(rows["x"], rows["correlation_theory"], {"color": look.colour})
        panel.explain("ballistic theory", style.SOLID)
    panel.curve(last["x"], last["kpz_fit"], style.PAPERS_LAW, r"$\chi\,f_{\mathrm{KPZ}}$")


@recipe("The structure factor", "structure_factor", of_spins="spin_correlation spin_weights")
def draw(run: RunTables) -> Sheet:
    """The connected correlation C(x,t), rescaled by t^(1/z), with z = 3/2 at Δ = 1 and 2 at Δ > 1 for the
    paper's gas, and z = 1 for any other. First the paper's point charges, with C(x,0) as insets. Their curves
    are, at Δ > 1, C(x,0) convolved with a Gaussian of variance r t, where r is the derived rate of the
    largest species, and at Δ = 1 the Prähofer–Spohn function f_KPZ with its weight and width fitted at each
    time. A lone high point comes from a rare large particle, which counts as s². Then the spin field, which
    is this project's construction, on a linear and on a logarithmic axis. Its curves have the weight χ = ¼,
    which is not fitted: at Δ > 1 a Gaussian of variance r t, and at Δ = 1 f_KPZ(x/λ), whose width λ is fitted
    at each time. On the logarithmic axis a single peak ends where the error first reaches half the value.
    Between walls it lies on a small floor, which shows in its far tails. Away from half filling, all curves
    are the ballistic theory, with nothing fitted: each mode carries its share of χ at its velocity, and
    spreads as its particles do. In a gas that is its own mirror image, x and −x are averaged. With flips, z
    is 4 at Δ > 1, (6 + α)/2 within 3/2 to 4 at Δ = 1, and 2 without screening. Only the Gaussians are then
    drawn.
    """
    sheet = Sheet(columns=2, height=1.9)
    for gas in run.gases:
        rows, power = gas.rows("structure_factor"), gas.power_of_time()
        panel = sheet.panel(
            f"{gas.name}, point charges", f"$x/{power}$", rf"${power}\,C(x,t)$", "linear", "linear"
        )
        members = {f"$t$ = {number(t)}": where(rows, time=t) for t in selection.few_times(rows)}
        looks = panel.family(members, "scaled_x", "scaled_correlation", joined=_lacks_theory(gas))
        for column, label in ((name, label) for name, label in _COMPARISONS.items() if name in rows):
            for profile, look in zip(members.values(), looks, strict=True):
                panel.curve(profile["scaled_x"], profile[column], {"color": look.colour}, widen=True)
            if rows[column].notna().any():
                panel.explain(label, style.SOLID)

        inset, initial = panel.add_inset("$x$", "$C(x,0)$", (0.26, 0.37)), where(rows, time=0)
        inset.estimates(initial, "x", "correlation", style.Look(style.BLUE, "o"))
        sizes = initial["correlation"].abs()
        inset.show_both_signs(max(sizes.max() / 1000, 2 * sizes.median()))
    scales: tuple[Scale, ...] = ("linear", "log") if run.model.has_spins else ()
    for scale in scales:
        for gas in run.gases:
            _draw_spins(sheet, gas, scale)
    return sheet
