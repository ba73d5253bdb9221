"""The one rule that turns a measurement into a verdict.

With gap = |measured − predicted|, a prediction
- holds if gap + 2 errors ≤ tolerance;
- does not hold if gap − 3 errors > tolerance + allowance;
- is undecided otherwise.

The allowance for finite time is twice what the gap has shrunk since a window that is 4 times less far into
the limit. That covers all that is left of a correction which falls at least as fast as t^(−0.3). The one for
the box, which each comparison brings along, is added to it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from solitongas import jackknife
from solitongas.jackknife import Replicates

HOLDS, FAILS, UNDECIDED, INAPPLICABLE = "holds", "does not hold", "undecided", "does not apply"

STEP_BACK = 4.0
FEWEST_GROUPS = 20
_ERRORS_TO_HOLD, _ERRORS_TO_FAIL = 2, 3
_SHRINKAGE_TO_COME = 2

Finding = dict[str, Any]


@dataclass(frozen=True)
class Comparison:
    """A measured number and its prediction. With `differs`, the claim is that the two disagree."""

    quantity: str
    measured: Replicates
    predicted: float
    tolerance: float
    window: str
    #: How far the walls may have moved the measured number.
    box_allowance: float = 0.0
    differs: bool = False


def _number(value: float) -> float | None:
    return float(f"{value:.8g}") if math.isfinite(value) else None


def unjudged(verdict: str, reason: str) -> Finding:
    empty = ("quantity", "predicted", "measured", "error", "tolerance", "allowance", "window")
    return dict.fromkeys(empty) | {"differs": False, "verdict": verdict, "reason": reason}


def _decide(gap: float, error: float, tolerance: float, allowance: float, groups: int) -> tuple[str, str]:
    if groups < FEWEST_GROUPS:
        return UNDECIDED, f"error bars need {FEWEST_GROUPS} groups of realisations, and there are {groups}"
    if not math.isfinite(gap + error):
        return UNDECIDED, "too little data"
    if gap + _ERRORS_TO_HOLD * error <= tolerance:
        return HOLDS, "within the tolerance"
    if gap - _ERRORS_TO_FAIL * error <= tolerance:
        return UNDECIDED, "the error bar reaches both sides of the tolerance"
    if math.isnan(allowance):
        return UNDECIDED, "beyond the tolerance, but the run is too short to show a trend"
    if gap - _ERRORS_TO_FAIL * error <= tolerance + allowance:
        return UNDECIDED, "beyond the tolerance, but within what finite time and the box may account for"
    return FAILS, "beyond the tolerance, and not on course to reach it"


def judge(comparison: Comparison, earlier: Comparison | None) -> Finding:
    """`earlier` is the same comparison in the window one `STEP_BACK` before, if the run has one."""
    measured, error = float(comparison.measured[0]), float(jackknife.error(comparison.measured))
    gap = abs(measured - comparison.predicted)
    shrinkage = abs(float(earlier.measured[0]) - earlier.predicted) - gap if earlier else math.nan
    allowance = _SHRINKAGE_TO_COME * max(0.0, shrinkage) if math.isfinite(shrinkage) else math.nan
    allowance += comparison.box_allowance
    verdict, reason = _decide(gap, error, comparison.tolerance, allowance, len(comparison.measured) - 1)
    if comparison.differs and verdict != UNDECIDED:
        verdict, reason = (HOLDS if verdict == FAILS else FAILS), f"the claim is of a mismatch: {reason}"
    return {
        "quantity": comparison.quantity,
        "predicted": _number(comparison.predicted),
        "measured": _number(measured),
        "error": _number(error),
        "tolerance": _number(comparison.tolerance),
        "allowance": _number(allowance),
        "window": comparison.window,
        "differs": comparison.differs,
        "verdict": verdict,
        "reason": reason,
    }


def combine(findings: Iterable[Finding]) -> Finding:
    """A statement is as good as its worst check, whose numbers it shows. All are listed under "checks"."""
    checks = list(findings)
    order = (FAILS, UNDECIDED, HOLDS)
    worst = min(checks, key=lambda check: (order.index(check["verdict"]), check["measured"] is None))
    return worst | {"checks": checks}
