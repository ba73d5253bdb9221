"""The one rule that turns a measurement into a verdict. docs/statistics.md states it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from solitongas.observables import jackknife
from solitongas.observables.jackknife import Replicates

HOLDS, FAILS, UNDECIDED, INAPPLICABLE = "holds", "does not hold", "undecided", "does not apply"

STEP_BACK = 4.0
FEWEST_GROUPS = 20
_ERRORS_TO_HOLD, _ERRORS_TO_FAIL = 2, 3
# Twice what a gap has shrunk in one step back covers any correction that falls as t^(−0.3) or faster.
_SHRINKAGE_TO_COME = 2
# How many times too small the error of a rough estimate can be. test_rough.py has the measurement.
_ROUGH_FACTOR = 6

Judgement = dict[str, Any]


@dataclass(frozen=True)
class Comparison:
    """A measured number and its prediction. With `differs`, the claim is that the two disagree."""

    quantity: str
    measured: Replicates
    predicted: float
    tolerance: float
    window: str
    differs: bool = False
    #: Whether it uses a variance or a shape from a row that is marked `rough`.
    rough: bool | np.bool_ = False
    #: 1 if a tail that was not sampled would raise the measured number, −1 if lower it, and 0 if either.
    tail_effect: int = 0


def _number(value: float) -> float | None:
    return float(f"{value:.8g}") if math.isfinite(value) else None


def unjudged(verdict: str, reason: str) -> Judgement:
    empty = ("quantity", "predicted", "measured", "error", "tolerance", "allowance", "window")
    return dict.fromkeys(empty) | {"differs": False, "rough": False, "verdict": verdict, "reason": reason}


def _more_realisations(shrinkage: float) -> str:
    """What it takes for an error bar to become smaller by this factor."""
    return f"about {max(2, float(f'{shrinkage**2:.1g}')):,.0f} times as many realisations"


def _decide(gap: float, error: float, tolerance: float, allowance: float, groups: int) -> tuple[str, str]:
    if groups < FEWEST_GROUPS:
        return UNDECIDED, f"error bars need {FEWEST_GROUPS} groups of realisations, and there are {groups}"
    if not math.isfinite(gap + error):
        return UNDECIDED, "too little data: it needs more realisations"
    if gap + _ERRORS_TO_HOLD * error <= tolerance:
        return HOLDS, "within the tolerance"
    if gap < tolerance:
        needed = _more_realisations(_ERRORS_TO_HOLD * error / (tolerance - gap))
        return UNDECIDED, f"within the tolerance, but its error bar is not: at this value it needs {needed}"
    if gap - _ERRORS_TO_FAIL * error <= tolerance:
        needed = _more_realisations(_ERRORS_TO_FAIL * error / max(gap - tolerance, tolerance, 1e-100))
        return UNDECIDED, f"the error bar reaches both sides of the tolerance: it needs {needed}, or more"
    if math.isnan(allowance):
        return UNDECIDED, "beyond the tolerance, but too short to show a trend: it needs later times"
    if gap - _ERRORS_TO_FAIL * error <= tolerance + allowance:
        return UNDECIDED, "beyond the tolerance, but moving towards the prediction: it needs later times"
    return FAILS, "beyond the tolerance, and not on course to reach it"


def judge(comparison: Comparison, earlier: Comparison | None) -> Judgement:
    """`earlier` is the same comparison in the window one `STEP_BACK` before, if the run has one."""
    measured, error = float(comparison.measured[0]), float(jackknife.error(comparison.measured))
    gap = abs(measured - comparison.predicted)
    shrinkage = abs(float(earlier.measured[0]) - earlier.predicted) - gap if earlier else math.nan
    allowance = _SHRINKAGE_TO_COME * max(0.0, shrinkage) if math.isfinite(shrinkage) else math.nan
    # Where a missing tail could only widen the gap, it cannot explain it.
    is_one_sided = comparison.tail_effect * (measured - comparison.predicted) > comparison.tolerance
    factor = _ROUGH_FACTOR if comparison.rough and not is_one_sided else 1
    groups = len(comparison.measured) - 1
    verdict, reason = _decide(gap, factor * error, comparison.tolerance, allowance, groups)
    if factor > 1:
        reason += f" (its rough error counts {factor} times)"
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
        "rough": bool(comparison.rough),
        "verdict": verdict,
        "reason": reason,
    }


def _nearness_to_failing(check: Judgement) -> float:
    """How far the gap reaches towards the limit that the claim must not cross, in units of that limit."""
    if check["measured"] is None or check["error"] is None:
        return -math.inf
    gap, error = abs(check["measured"] - check["predicted"]), check["error"]
    limit = check["tolerance"] or math.ulp(1.0)
    # Where a mismatch is claimed, a small gap is the danger, and the two halves of the rule change places.
    if (check["verdict"] == HOLDS) != check["differs"]:
        reach = (gap + _ERRORS_TO_HOLD * error) / limit
    else:
        reach = (gap - _ERRORS_TO_FAIL * error) / (limit + (check["allowance"] or 0))
    return float(2 - reach if check["differs"] else reach)


def combine(findings: Iterable[Judgement]) -> Judgement:
    """A statement is as good as its worst check, whose numbers it shows. All are listed under "checks"."""
    checks = list(findings)
    order = (HOLDS, UNDECIDED, FAILS)
    worst = max(checks, key=lambda check: (order.index(check["verdict"]), _nearness_to_failing(check)))
    return worst | {"checks": checks}
