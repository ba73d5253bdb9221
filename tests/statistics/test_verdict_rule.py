import numpy as np
import pytest
from scipy import stats

from solitongas import jackknife
from solitongas.claims import rule


def comparison(truth, error, seed=0, groups=40, differs=False, box=0.0):
    """A measurement of `truth` against a prediction of 1 ± 0.1."""
    sums = np.random.default_rng(seed).normal(truth, error * np.sqrt(groups), groups)
    mean = jackknife.replicates(sums) / jackknife.replicates(np.ones(groups))
    return rule.Comparison("mean", mean, 1.0, 0.1, "all", box, differs)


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


def test_the_box_can_excuse_a_gap_but_never_make_a_claim_hold():
    for box, verdict in ((0.0, "does not hold"), (0.15, "undecided"), (5.0, "undecided")):
        run = comparison(1.2, 0.005, box=box)
        assert rule.judge(run, run)["verdict"] == verdict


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
