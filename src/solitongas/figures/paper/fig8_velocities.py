"""Figure 8: effective velocities against theory."""

from solitongas.figures import box, selection
from solitongas.figures.tables import RunTables
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.numbers import number
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet

_SPECIES = 6
_ERRORS_TO_SHOW_DRIFT = 5  # as the caption says
_VELOCITY, _THEORY = r"$\langle\sigma\,\delta x\rangle\,/\,t$", r"theory $v_s^{\mathrm{eff}}$"


@recipe("Effective velocities", "species species_theory", of_late_rates=True)
def draw(run: RunTables) -> Sheet:
    """The mean drift ⟨σ δx⟩/t, and as dotted lines the effective velocity v^eff of theory, with no free
    parameter. Left: against time, for species whose predicted drift is at least 5 times the error at the last
    time. Right: against the size s at the last time, slow species included.
    """
    sheet = Sheet(columns=2)
    for gas in run.gases:
        rows, theory = selection.filled_species(gas), gas.theory("velocity_theory")
        last = rows[rows["time"] == rows["time"].max()].set_index("species", drop=False)
        predicted = theory.loc[last.index]
        is_hidden = predicted.abs() < _ERRORS_TO_SHOW_DRIFT * last["velocity_error"]
        shown = sorted({gas.boundary.followed_species.item(0), *last.index[~is_hidden]})
        sizes = selection.round_sizes(shown, _SPECIES) or selection.spread(shown, _SPECIES)

        approach = sheet.panel(gas.name, "$t$", _VELOCITY)
        approach.family(selection.by_species(rows, sizes), "time", "velocity")
        for size in sizes:
            approach.level(abs(theory.loc[int(size)]), style.DOTTED, _THEORY)

        if run.model.is_own_gas and run.config.s_max == 1:
            continue
        final = sheet.panel(f"{gas.name}, $t$ = {number(run.config.t_max)}", "$s$", _VELOCITY, y="linear")
        final.estimates(last, "species", "velocity", style.Look(style.BLUE, "o"), "measured", joined=False)
        marked = style.DOTTED | ({"marker": "_", "markersize": 12} if len(last) == 1 else {})
        final.curve(predicted.index, predicted, marked, _THEORY, widen=True)
        box.show_largest_size(final, gas)
        if is_hidden.any():
            final.show_both_signs(last["velocity_error"].max())
        elif final.has_data and (last["velocity"] > 0).all() and (predicted > 0).all():
            final.axes.set_yscale("log")
    return sheet
