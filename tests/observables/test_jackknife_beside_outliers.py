"""The jackknife against leaving out each group by brute force, where one group dwarfs the others."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from solitongas.observables import jackknife
from solitongas.observables.moments import central_sums, from_central_sums, from_power_sums

seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)


def by_brute_force(groups):
    """Replicates of the mean, the variance, the skewness and the kurtosis."""
    kept = [np.concatenate([each for k, each in enumerate(groups) if k != g]) for g in range(-1, len(groups))]
    return np.array([[v.mean(), v.var(ddof=1), stats.skew(v), stats.kurtosis(v)] for v in kept]).T


def from_groups(groups):
    return from_central_sums(np.array([central_sums(each) for each in groups]))


@st.composite
def groups_with_outliers(draw, centres):
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    groups = [random.normal(0, 2.4, random.integers(3, 30)) for _ in range(draw(st.integers(3, 9)))]
    for power in draw(st.lists(st.floats(0, 40), max_size=3)):
        groups[random.integers(len(groups))][0] += random.choice([-1, 1]) * 10**power
    centre = draw(st.sampled_from(centres))
    return [centre + each for each in groups]


def assert_agree(found, groups):
    mean, variance, *shape = by_brute_force(groups)
    np.testing.assert_allclose((found.mean - mean) / np.sqrt(variance), 0, atol=1e-6)
    np.testing.assert_allclose(found.variance, variance, rtol=1e-6)
    np.testing.assert_allclose([found.skewness, found.kurtosis], shape, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("outlier", [1e5, 1e6, 1e8])
def test_one_outlier_among_sixty(outlier):
    values = np.random.default_rng(1).normal(0, 2.4, (60, 1))
    values[17] += outlier
    found = jackknife.with_errors(kurtosis=from_groups(values).kurtosis)
    assert found["kurtosis"] == pytest.approx(55.0, abs=0.05)
    assert found["kurtosis_error"] == pytest.approx(jackknife.error(by_brute_force(values)[3]), rel=1e-9)
    assert 52 < found["kurtosis_error"] < 55


@seeded
@given(groups_with_outliers([0, 1e6]))
def test_central_sums(groups):
    assert_agree(from_groups(groups), groups)


@seeded
@given(groups_with_outliers([0]))
def test_power_sums(groups):
    sums = np.array([np.vander(each, 5, True).sum(axis=0) for each in groups])
    assert_agree(from_power_sums(jackknife.replicates(sums)), groups)


def test_plain_sums():
    sums = np.array([0.1, 1e20, 0.2, 0.4])
    assert jackknife.replicates(sums)[2] == pytest.approx(math.fsum([0.1, 0.2, 0.4]), rel=1e-15)


@pytest.mark.parametrize("own_axes", [(), (1,), (7,)])
def test_a_slice_of_times_has_the_bits_of_the_whole(own_axes):
    values = np.random.default_rng(2).normal(5, 1, (40, 3, 6, *own_axes))
    values[4, 0, 1:4] *= 1e7
    values[9, :, 3] = np.nan
    sums = np.array([central_sums(each) for each in values])
    whole = np.array(from_central_sums(sums))
    for time in range(6):
        np.testing.assert_array_equal(
            from_central_sums(sums[:, time : time + 1]), whole[:, :, time : time + 1]
        )
