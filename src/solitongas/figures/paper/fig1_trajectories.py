"""Figure 1: the paths of single particles."""

from __future__ import annotations

from typing import TYPE_CHECKING

from solitongas.figures import selection
from solitongas.figures.tables import RunTables, where
from solitongas.figures.toolkit import style
from solitongas.figures.toolkit.panel import Panel, share_y
from solitongas.figures.toolkit.recipes import recipe
from solitongas.figures.toolkit.sheet import Sheet
from solitongas.theory import rapidities

if TYPE_CHECKING:
    import pandas as pd

_LARGE_SIZES = 3


def _draw_path(panel: Panel, path: pd.DataFrame, y: pd.Series[float], colour: str) -> None:
    panel.has_data = True
    panel.curve(path["time"], y, {"color": colour}, f"$s$ = {path['species'].iloc[0]}", widen=True)


@recipe("Trajectories", "trajectories species_theory")
def draw(run: RunTables) -> Sheet:
    """For each of several sizes s, the particle of the first realisation that starts nearest to the centre.
    Left: its position. Right: for the largest of these sizes, the displacement δx, unfolded over any
    reflections or laps, less its predicted drift v^eff t (where both directions have the same speeds, and
    none flips). Straight lines join the stored times, so one visible jump may be several collisions.
    """
    sheet = Sheet(columns=2, shared_legend=True)
    sizes = selection.spread(run.table("trajectories")["species"].unique(), len(style.DISTINCT))
    # Otherwise the table's velocity is a mean over two different drifts, and no particle has it.
    has_one_drift = (run.model.is_symmetric or run.config.right_movers in (0, 1)) and not run.model.flip_rate
    wandering = r"$\delta x - v^{\mathrm{eff}}\,t$" if has_one_drift else r"$\delta x$"
    mean_modulus = rapidities.mean_modulus(run.model)
    for gas in run.gases:
        positions = sheet.panel(f"{gas.name}, positions", "$t$", "$x$", "linear", "linear")
        jumps = sheet.panel(f"{gas.name}, largest sizes", "$t$", wandering, "linear", "linear")
        positions.lack = jumps.lack = (
            "no particle" if run.config.kept_trajectories else "no trajectory was kept"
        )
        for size, colour in zip(sizes, style.DISTINCT[len(style.DISTINCT) - len(sizes) :], strict=True):
            rows = gas.rows("trajectories", species=size)
            if rows.empty:
                continue
            path = where(rows, particle=rows["particle"].iloc[0])
            is_across_seam = path["position"].diff().abs() > gas.boundary.period / 2
            _draw_path(positions, path, path["position"].mask(is_across_seam), colour)
            if size in sizes[-_LARGE_SIZES:]:
                speed = gas.theory("velocity_theory").loc[int(size)] if has_one_drift else 0.0
                drift = path.get("rapidity", path["chirality"]) * speed / mean_modulus * path["time"]
                _draw_path(jumps, path, path["displacement"] - drift, colour)
    share_y(sheet.panels[1::2])
    return sheet
