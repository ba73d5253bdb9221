"""One line of the result, and the Markdown table of them all."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from benchmarks.timing import Control
from solitongas.arrays import Floats


@dataclass(frozen=True)
class Row:
    measure: str
    result: str
    detail: str
    must_reach: str = ""
    aim: str = ""


def ratio_row(
    measure: str, ratios: Floats, control: Control | None, detail: str, must_reach: str = "", aim: str = ""
) -> Row:
    """The median over the rounds, and their quartiles. No figure is given if the control is impossible."""
    if control and (objection := control.objection()):
        return Row(measure, "withheld", objection, must_reach, aim)
    median, low, high = (
        f"{value:.2f}" if value < 100 else f"{float(f'{value:.2g}'):,.0f}"
        for value in np.quantile(ratios, [0.5, 0.25, 0.75])
    )
    return Row(measure, f"{median} ({low} to {high})", detail, must_reach, aim)


def markdown(rows: Iterable[Row]) -> str:
    lines = ["| measure | result | must reach | aim | from |", "|---|---|---|---|---|"]
    lines += [f"| {r.measure} | {r.result} | {r.must_reach} | {r.aim} | {r.detail} |" for r in rows]
    return "\n".join(lines)
