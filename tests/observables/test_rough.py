"""The column `rough`: where it stands, and how often it catches an error bar that is too small.

| kurtosis of | seeds | marked | beyond three errors | and not marked |
|---|---|---|---|---|
| a spin wall's transfer, 60 realisations | 600 | 100% | 14% | 0 |
| 1000 Gaussian values | 4000 | 0.5% | 1.3% | 1.3% |
| 1000 exponential values | 4000 | 97% | 14% | 3.3% |
| 60 exponential values | 8000 | 100% | 36% | 0 |

In the last row, 2.3% of the seeds are over 11 errors low and 0.3% over 18, which is six times the two and
three errors of a verdict. In every row, under 0.3% of the marked seeds are three errors high.
"""

import numpy as np
import pytest
from scipy import stats

import solitongas as sg
from solitongas.claims import rule
from solitongas.observables import jackknife
from solitongas.observables.moments import central_sums, from_central_sums, is_rough

SMALL = {"deltas": [1], "s_max": 14, "length": 700, "realisations": 60, "times": [40]}
WALL = SMALL | {"initial_state": "spin_wall", "polarisation": 0.5, "length": 300}
SEEDS = 2000


def noise(law, count, groups=40):
    """Replicates of the moments of `count` values, for each of many seeds."""
    values = getattr(np.random.default_rng(11), law)(size=(count, SEEDS))
    return from_central_sums(np.array([central_sums(values[k::groups]) for k in range(groups)]))


def is_at_most(cases, rate):
    """Whether their share is within three binomial errors of that rate, or below it."""
    return np.sum(cases) <= stats.binom.isf(stats.norm.sf(3), len(cases), rate)


def is_far(estimate, truth):
    return np.abs(estimate[0] - truth) > 3 * jackknife.error(estimate)


@pytest.mark.parametrize("groups", [10, 40])
def test_exponential_noise_is_seldom_far_off_and_not_marked(groups):
    found = noise("exponential", 1000, groups)
    far = is_far(found.kurtosis, 6) | is_far(found.skewness, 2)
    assert is_at_most(far & (is_rough(found.variance, found.kurtosis) == 0), 0.07)
    assert not is_at_most(far, 0.07)


def test_gaussian_noise_is_seldom_marked():
    found = noise("normal", 1000)
    assert is_at_most(is_rough(found.variance, found.kurtosis), 0.05)


@pytest.mark.slow
def test_a_spin_walls_transfer_is_seldom_far_off_and_not_marked():
    def last(**keys):
        return sg.ensemble("spin_junction_transfer", **WALL | keys)["spin_junction_transfer"].squeeze()

    truth, rows = last(seed=10_000, realisations=60_000), [last(seed=seed) for seed in range(600)]
    errors = np.array([float((row.kurtosis - truth.kurtosis) / row.kurtosis_error) for row in rows])
    far, rough = np.abs(errors) > 3, np.array([row.rough.item() for row in rows]) == 1
    assert is_at_most(far & ~rough, 0.07)
    assert not is_at_most(far, 0.07)
    assert truth.rough == 0
    # The margins of the verdicts: three errors where the kurtosis is too high, and six times that below.
    assert is_at_most(errors[rough] > 3, 0.0027) and is_at_most(errors[rough] < -18, 0.0027)


@pytest.mark.parametrize("count", [60, 1000])
def test_a_rough_kurtosis_seldom_rejects_the_truth(count):
    found = noise("exponential", count)
    rough = is_rough(found.variance, found.kurtosis) == 1

    def rejected(**marks):
        checks = (rule.Comparison("", each, 6, 0, "", **marks) for each in found.kurtosis.T[rough])
        return [rule.judge(check, check)["verdict"] == rule.FAILS for check in checks]

    assert is_at_most(rejected(rough=True, tail_effect=1), 0.0027)
    assert not is_at_most(rejected(), 0.0027)


def uniform(snapshot):
    return np.random.default_rng(snapshot.realisation.index).random()


@pytest.mark.parametrize(
    ("function", "groups", "rough"),
    [
        (uniform, 40, 0),
        (uniform, 5, 1),
        (lambda snapshot: snapshot.realisation.index == 7, 40, 1),
        (lambda snapshot: (-1) ** index if (index := snapshot.realisation.index) < 8 else np.nan, 40, 1),
        (lambda snapshot: 1e60 * uniform(snapshot), 40, 0),
        (lambda snapshot: 3, 40, 0),
        (lambda snapshot: np.nan, 40, 0),
    ],
    ids=["plenty", "few groups", "one event", "few values", "huge", "constant", "no value"],
)
@pytest.mark.slow
def test_which_functions_are_rough(function, groups, rough):
    table = sg.ensemble({"f": function}, **SMALL | {"realisations": 400, "groups": groups})["f"]
    assert table.rough.values.tolist() == [[rough, rough]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "keys"),
    [
        (["species", "bands", "displacement_quantiles", "total_transfer", "spin_transfer"], {"s_max": 2}),
        (["spin_junction_transfer"], WALL),
        (["junction_transfer"], {"initial_state": "domain_wall", "filling_right": 0.2}),
    ],
)
def test_two_realisations_are_rough_in_every_table_with_a_shape_and_thousands_are_not(names, keys):
    for count, rough in ((2, 1), (4000, 0)):
        tables = sg.ensemble(*names, **SMALL | keys | {"realisations": count})
        assert [name for name in names if (tables[name].rough != rough).any()] == []


@pytest.mark.slow
def test_an_axis_or_a_column_of_the_users_keeps_the_name():
    @sg.observable(axes={"rough": [5, 7]})
    def pair(snapshot):
        return 1, 2

    class Own(sg.Observable):
        def declare(self):
            return []

        def tables(self, aggregate):
            return {"spin_transfer": {"rough": np.array([0.25])}}

    data = sg.ensemble(pair, "spin_transfer", Own, **SMALL)
    assert data["pair"]["mean"].sel(rough=7).values.tolist() == [[2, 2]]
    assert data["spin_transfer"].rough.item() == 0.25
