"""Intervals, survival curves and moments, against SciPy and NumPy."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from evosim.outcomes.intervals import Moments, ratio, share_interval
from evosim.outcomes.survival import kaplan_meier, mean_and_sd, median


@pytest.mark.parametrize(
    ("hits", "trials"), [(0, 1), (1, 1), (0, 50), (50, 50), (3, 10), (7, 10**9)]
)
def test_an_interval_is_the_exact_binomial_one(hits, trials):
    expected = stats.binomtest(hits, trials).proportion_ci(method="exact")
    assert share_interval(hits, trials) == pytest.approx(tuple(expected), rel=1e-6, abs=1e-11)


@given(st.integers(1, 300), st.floats(0, 1))
def test_an_interval_covers_any_share_at_least_as_often_as_it_says(trials, share):
    hits = np.arange(trials + 1)
    low, high = share_interval(hits, trials)
    share = round(share, 9)
    assert stats.binom.pmf(hits, trials, share)[(low <= share) & (share <= high)].sum() >= 0.95


@given(st.lists(st.integers(1, 30), min_size=1), st.integers(0, 40))
def test_the_curve_is_scipys_kaplan_meier(deaths, censored):
    curve = kaplan_meier(Counter(deaths), censored, 30)
    expected = stats.ecdf(stats.CensoredData(uncensored=deaths, right=[30] * censored)).sf
    np.testing.assert_allclose(curve.alive, expected.evaluate(curve.year), atol=1e-12)
    assert ((curve.low <= curve.alive) & (curve.alive <= curve.high)).all()


def test_survivors_leave_the_mean_unknown_and_a_majority_the_median_too():
    few, most = (kaplan_meier({10: 30, 20: 30}, censored, 50) for censored in (1, 61))
    assert median(few)[0] == 20
    assert all(map(math.isnan, mean_and_sd(few)))
    assert median(most) == (None, 20, None)
    assert mean_and_sd(kaplan_meier({10: 1, 20: 1}, 0, 50)) == pytest.approx((15, 50**0.5))


def test_the_interval_of_the_median_is_that_of_the_order_statistics():
    curve = kaplan_meier(dict.fromkeys(range(1, 101), 1), 0, 100)
    expected = stats.quantile_test(np.arange(1, 101)).confidence_interval()
    assert median(curve) == (50, *expected)


@given(st.lists(st.floats(-1e6, 1e6), min_size=2), st.integers(0, 5))
def test_moments_do_not_depend_on_the_order(values, cut):
    whole, first, second = Moments(), Moments(), Moments()
    whole.add([*values, math.nan])
    first.add(values[:cut])
    second.add(values[cut:])
    second.merge(first)
    assert second == whole
    assert (whole.mean, whole.sd) == pytest.approx(
        (np.mean(values), np.std(values, ddof=1)), abs=1e-8
    )


def test_the_error_of_a_ratio_is_that_of_its_residuals():
    years = np.arange(1.0, 41) ** 1.5
    changes = years // 30
    moments = [Moments() for _ in range(3)]
    for each, values in zip(moments, (changes, years, changes + years), strict=True):
        each.add(values)
    rate = changes.sum() / years.sum()
    assert ratio(*moments) == pytest.approx(
        (rate, stats.sem(changes - rate * years) / years.mean())
    )
