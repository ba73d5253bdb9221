"""One line of the result, and the Markdown table of them all."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    measure: str
    result: str
    detail: str
    must_reach: str = ""
    aim: str = ""


def markdown(rows: Iterable[Row]) -> str:
    lines = ["| measure | result | must reach | aim | from |", "|---|---|---|---|---|"]
    lines += [f"| {r.measure} | {r.result} | {r.must_reach} | {r.aim} | {r.detail} |" for r in rows]
    return "\n".join(lines)
