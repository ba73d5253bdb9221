from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from solitongas.claims import rule
from solitongas.observables import jackknife


def comparison(truth, error, seed=0, groups=40, differs=False):
    """A measurement of `truth` against a prediction of 1 ± 0.1."""
    sums = np.random.default_rng(seed).normal(truth, error * np.sqrt(groups), groups)
    mean = jackknife.replicates(sums) / jackknife.replicates(np.ones(groups))
    return rule.Comparison("mean", mean, 1.0, 0.1, "all", differs=differs)


@pytest.mark.parametrize(
    ("truth", "earlier", "error", "verdict"),
    [
        (1.0, 1.0, 0.01, "holds"),
        (1.05, 1.5, 0.005, "holds"),
        (2.0, 2.0, 0.01, "does not hold"),
        (2.0, 1.5, 0.01, "does not hold"),
        (2.0, 2.1, 0.01, "does not hold"),
        (1.0, 1.0, 0.5, "undecided"),
        (1.1, 1.1, 0.01, "undecided"),
        (2.0, 1 + 4 ** (1 / 3), 0.01, "undecided"),
        (2.0, None, 0.01, "undecided"),
        (np.nan, 1.0, 0.01, "undecided"),
    ],
)
def test_verdicts(truth, earlier, error, verdict):
    before = earlier and comparison(earlier, error, seed=1)
    assert rule.judge(comparison(truth, error), before)["verdict"] == verdict
    opposite = {"holds": "does not hold", "does not hold": "holds"}.get(verdict, verdict)
    assert rule.judge(comparison(truth, error, differs=True), before)["verdict"] == opposite


@pytest.mark.parametrize(
    ("truth", "earlier", "error", "lack"),
    [(1.0, 1.0, 0.15, "times as many realisations"), (1.3, 1.6, 0.001, "later times")],
)
def test_an_undecided_check_says_what_it_lacks(truth, earlier, error, lack):
    judged = rule.judge(comparison(truth, error), comparison(earlier, error))
    assert judged["verdict"] == "undecided" and lack in judged["reason"]


@pytest.mark.parametrize(
    ("truths", "differs"),
    [
        ([1.01, 0.93, 1.04], False),
        ([1.5, 3.0, 2.0], False),
        ([3.0, 1.2, 2.0], True),
        ([1.05, 1.0, 1.08], True),
    ],
)
def test_among_equal_verdicts_the_check_nearest_to_failing_is_shown(truths, differs):
    checks = [rule.judge(c, c) for c in (comparison(truth, 0.002, differs=differs) for truth in truths)]
    assert len({check["verdict"] for check in checks}) == 1
    assert rule.combine(checks)["measured"] == checks[1]["measured"]


def test_few_groups_decide_nothing():
    assert rule.judge(comparison(1, 1e-3, groups=19), None)["verdict"] == "undecided"
    assert rule.judge(comparison(1, 1e-3, groups=20), None)["verdict"] == "holds"


@pytest.mark.parametrize(("truth", "wrong", "errors"), [(1.0999, "does not hold", 3), (1.1001, "holds", 2)])
def test_wrong_verdicts_are_rare_even_at_the_edge_of_the_tolerance(truth, wrong, errors):
    runs = [comparison(truth, 0.01, seed) for seed in range(2000)]
    count = sum(rule.judge(run, run)["verdict"] == wrong for run in runs)
    assert count <= stats.binom.isf(1e-4, len(runs), stats.t.sf(errors, 39))


def test_a_statement_is_as_good_as_its_worst_check():
    good, unsure, bad = (
        rule.judge(c, c) for c in (comparison(1, 0.01), comparison(1, 1), comparison(2, 0.01))
    )
    assert rule.combine([good, good])["verdict"] == "holds"
    assert rule.combine([good, unsure])["verdict"] == "undecided"
    assert rule.combine([unsure, bad, good]) == bad | {"checks": [unsure, bad, good]}


def test_the_jackknife_of_a_mean_is_its_standard_error_and_removes_the_bias_of_its_square():
    values = np.random.default_rng(3).normal(size=30)
    mean = jackknife.replicates(values) / jackknife.replicates(np.ones(30))
    assert jackknife.error(mean) == pytest.approx(stats.sem(values))
    assert jackknife.without_bias(mean**2)[0] == pytest.approx(values.mean() ** 2 - stats.sem(values) ** 2)


@pytest.mark.parametrize(
    ("truth", "tail_effect", "verdict"),
    [
        (1.2, 0, "undecided"),
        (1.2, -1, "undecided"),
        (0.8, 1, "undecided"),
        (1.2, 1, "does not hold"),
        (0.8, -1, "does not hold"),
        (1.5, 0, "does not hold"),
        (1.03, 1, "undecided"),
    ],
)
def test_a_rough_check_needs_a_wider_margin_unless_a_missing_tail_would_widen_its_gap(
    truth, tail_effect, verdict
):
    smooth = comparison(truth, 0.012)
    rough = replace(smooth, rough=True, tail_effect=tail_effect)
    before, after = rule.judge(smooth, smooth), rule.judge(rough, rough)
    assert before["verdict"] != "undecided" and after["verdict"] == verdict
    assert (before["rough"], after["rough"], after["error"]) == (False, True, before["error"])
