"""Marking the displacements that the walls of the box have had time to bias."""

import math

import pandas as pd

from solitongas.figures.tables import Gas, Run
from solitongas.figures.ticks import number
from solitongas.window import UNBIASED_SHARE_OF_BOX


def _onset(gas: Gas) -> float:
    config, fastest = gas.run.config, gas.theory("velocity_theory").abs().max()
    return (
        UNBIASED_SHARE_OF_BOX * config.length / fastest
        if config.boundary == "walls" and fastest
        else math.inf
    )


def marked(gas: Gas, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with the column by which `Panel.estimates` draws late points pale."""
    return rows.assign(is_pale=rows["time"] > _onset(gas))


def note(run: Run, affected: str) -> str:
    """A sentence for below the figure, if the run goes on for that long."""
    onset = min(_onset(gas) for gas in run.gases)
    if onset >= run.config.t_max:
        return ""
    return (
        f"Walls bias late times, and most of all {affected}: by $t$ = {number(onset, 2)} the fastest species "
        f"has crossed {UNBIASED_SHARE_OF_BOX:.0%} of the box."
    )
