"""The counts of the infinite gas against scipy's laws, from a few tosses to the 1e13 of a whole tree."""

import numpy as np
import pytest
from scipy import stats

from solitongas.dynamics.compiling.jit import kernel
from solitongas.dynamics.infinite import draws

DRAWS = 400_000
# Of the chi-squared test. The seeds are fixed.
LEVEL = 1e-4


@kernel
def _many(is_poisson, size, seed, count):
    keys = [draws.child(np.uint64(seed), i) for i in range(count)]
    return np.array([draws.poisson(key, size) if is_poisson else draws.heads(key, size) for key in keys])


def fit(values, law):
    """The p-value over bins of equal weight, and finer ones in both tails."""
    tails = np.geomspace(1e-4, 0.01, 5)
    shares = np.r_[tails, np.linspace(0.02, 0.98, 60), 1 - tails]
    edges = np.unique(np.floor(law.mean() + law.std() * stats.norm.ppf(shares)))
    edges = edges[(law.cdf(edges) * len(values) > 5) & (law.sf(edges) * len(values) > 5)]
    expected = len(values) * np.diff(np.r_[0, law.cdf(edges), 1])
    found = np.bincount(np.searchsorted(edges, values), minlength=len(expected))
    return stats.chisquare(found, expected).pvalue


@pytest.mark.parametrize("mean", [0.001, 0.7, 1, 3.5, 40, 1234.56, 1e6, 1.7e13])
def test_poisson_counts(mean):
    # At 1e13 scipy's own law is the less exact one, and the skewness is 2e-7.
    law = stats.poisson(mean) if mean < 1e9 else stats.norm(mean - 0.5, np.sqrt(mean))
    assert fit(_many(True, float(mean), 1, DRAWS), law) > LEVEL


@pytest.mark.parametrize("tosses", [1, 9, 63, 64, 65, 512, 513, 514, 1001, 100_000, 10**9 + 1, 3 * 10**13])
def test_halved_counts(tosses):
    law = stats.binom(tosses, 0.5) if tosses < 1e9 else stats.norm(tosses / 2 - 0.5, np.sqrt(tosses) / 2)
    assert fit(_many(False, float(tosses), 2, DRAWS), law) > LEVEL


def test_the_fit_would_notice_a_rounded_gaussian():
    rounded = np.round(np.random.default_rng(3).normal(400, 20, DRAWS))
    assert fit(rounded, stats.poisson(400)) < LEVEL


@pytest.mark.parametrize("mean", [1e-3, 0.5, 1.0, 7.3, 256.0, 1e4 + 0.9])
def test_the_acceptance_is_the_law_itself_and_lies_within_its_bounds(mean):
    counts = np.unique(np.floor(np.maximum(0, mean + (np.sqrt(mean) + 1) * np.linspace(-9, 9, 181))))
    falls = np.array([draws._fall(mean, count) for count in counts])
    law = stats.poisson(mean)
    np.testing.assert_allclose(falls, law.logpmf(np.floor(mean)) - law.logpmf(counts), atol=1e-9)
    least, most = np.array([draws._fall_bounds(mean, count) for count in counts]).T
    assert np.all((least <= falls + 1e-12) & (falls <= most + 1e-12))


def test_the_hat_covers_each_law():
    """Where it did not, some counts would be drawn too seldom, perhaps too slightly for a histogram."""
    laws = [stats.poisson(mean) for mean in np.geomspace(1e-3, 1e6, 200)]
    for law in [*laws, *(stats.binom(2 * half, 0.5) for half in (256, 257, 1000, 10**6))]:
        mean, counts = (
            law.mean(),
            np.arange(max(0, int(law.mean() - 9 * law.std())), law.mean() + 9 * law.std() + 9),
        )
        farthest = np.abs(counts - mean) + 0.5
        reach = farthest * np.sqrt(law.pmf(counts) / law.pmf(np.floor(mean)))
        assert reach.max() <= draws.hat_width(law.var()) / 2
