"""Figure 5: the charge correlation C(x,t), rescaled."""

from solitongas.figures import style
from solitongas.figures.sheet import Recipe, Sheet
from solitongas.figures.tables import Gas, Run, where
from solitongas.figures.ticks import number

_COMPARISONS = {
    "scaled_convolution": r"$C(x,0)$ $\ast$ Gaussian",
    "scaled_kpz_fit": r"fitted $f_{\mathrm{KPZ}}$",
}


def _fit_note(gas: Gas) -> str:
    fits = gas.rows("structure_factor").dropna(subset="kpz_width").drop_duplicates("time")
    widths = [
        f"{width:.2f}" + (f"\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}{error:.2f}" if error > 0 else "")
        for width, error in zip(fits["kpz_width"], fits["kpz_width_error"], strict=True)
    ]
    if not widths:
        return ""
    return (
        r"The scale of $f_{\mathrm{KPZ}}$ is fitted: each curve at Δ = 1 is the least-squares "
        r"$A\,f_{\mathrm{KPZ}}(x/\lambda)$ for its time, with both the weight $A$ and the width $\lambda$ "
        rf"free. In order of time, $\lambda/t^{{2/3}}$ = {', '.join(widths)}."
    )


def draw(run: Run) -> Sheet:
    sheet = Sheet(columns=2, height=2.2)
    for gas in run.gases:
        rows, power = gas.rows("structure_factor"), gas.power_of_time()
        panel = sheet.panel(gas.name, f"$x/{power}$", rf"${power}\,C(x,t)$", "linear", "linear")
        members = {f"$t$ = {number(t)}": where(rows, time=t) for t in rows["time"].unique() if t > 0}
        looks = panel.family(members, "scaled_x", "scaled_correlation", joined=not run.is_papers_gas)
        for column, label in _COMPARISONS.items():
            for profile, look in zip(members.values(), looks, strict=True):
                panel.curve(profile["scaled_x"], profile[column], {"color": look.colour}, widen=True)
            if rows[column].notna().any():
                panel.explain(label, style.SOLID)
        sheet.note += _fit_note(gas)

        inset, initial = panel.add_inset("$x$", "$C(x,0)$", "linear", (0.26, 0.3)), where(rows, time=0)
        inset.estimates(initial, "x", "correlation", style.Look(style.BLUE, "o"))
        sizes = initial["correlation"].abs()
        inset.show_both_signs(max(sizes.max() / 1000, 2 * sizes.median()))
    return sheet


FIGURE = Recipe(
    "The structure factor",
    "The connected charge correlation C(x,t) of all species, rescaled by t^(1/z), with z = 3/2 at Δ = 1 "
    "and 2 at Δ > 1 for the paper's gas, and z = 1 for any other. Smooth curves, drawn for the paper's gas "
    "only, have the colour of their time. At Δ > 1 they are the measured C(x,0) convolved with a Gaussian of "
    "variance D_s t, with the derived rate of the largest species and no free parameter. At Δ = 1 they are "
    "the Prähofer–Spohn function f_KPZ, fitted by least squares at each time with both its weight and its "
    "width free. Insets: C(x,0). Every bin is drawn: a lone high point with a long error bar comes from a "
    "rare large particle, which counts as s². With equal shares of the chiralities, x and −x are averaged.",
    ("structure_factor",),
    draw,
)
