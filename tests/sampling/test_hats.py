"""Rejection is exact if the hat is above the distribution and the shortcut below it.

These tests check that count by count, and so see faults far too small for any sample to show.
"""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from evosim.jit import kernel
from evosim.sampling import counts
from evosim.sampling.chances import poisson_chance
from evosim.sampling.counts import FARTHEST_Z, acceptance, most_rejection, normal_candidate


def hormann_margins(k, chances, centre, a, b, scale, safe):
    """The greatest chance of acceptance, and the least where it is assumed, over `safe`."""

    def u_at(x):  # solves (2a / (1/2 − |u|) + b) u = x
        middle = 2 * a + b / 2 + abs(x)
        return np.sign(x) * (middle - np.sqrt(middle**2 - 2 * b * abs(x))) / (2 * b)

    def accepted(u):
        return chances * (a / (0.5 - u) ** 2 + b) / scale

    ends = np.array([u_at(k - centre), u_at(k + 1 - centre)])
    nearest = np.where(ends[0] * ends[1] < 0, 0, abs(ends).min(axis=0))
    return accepted(abs(ends).max(axis=0)).max(), accepted(nearest)[nearest <= 0.43].min() / safe


def poisson_margins(mean, centre):
    k = np.arange(int(mean + 12 * mean**0.5))
    chances = stats.poisson.pmf(k, mean)
    return hormann_margins(k, chances, mean + centre, *counts.poisson_hat(mean))


def test_the_poisson_hat_fits():
    for mean in np.geomspace(counts.LEAST_MIDDLING_MEAN, counts.LEAST_LARGE_VARIANCE, 1500):
        most, least = poisson_margins(mean, counts.POISSON_CENTRE)
        assert most <= 1 <= least


def test_the_poisson_hat_would_not_fit_where_numpy_centres_it():
    assert poisson_margins(14.05, 0.43)[0] > 1.005


@pytest.mark.parametrize("p", [1e-6, 0.02, 0.1, 0.27, 0.41, 0.5])
def test_the_binomial_hat_fits(p):
    means = np.geomspace(counts.LEAST_MIDDLING_MEAN, counts.LEAST_LARGE_VARIANCE / (1 - p), 300)
    for n in np.unique(np.ceil(means / p)):
        k = np.arange(min(n + 1, int(n * p + 12 * (n * p) ** 0.5)))
        chances, centre = stats.binom.pmf(k, n, p), n * p + counts.BINOMIAL_CENTRE
        hat = counts.binomial_hat(n, p)
        most, least = hormann_margins(k, chances / chances.max(), centre, *hat)
        assert most <= 1 <= least


@kernel
def normal_margins(mean, spread, n):
    """The greatest log chance of acceptance, and the least by which it beats the shortcut."""
    most, least = -math.inf, math.inf
    for i in range(-20_000, 20_001):
        z = FARTHEST_Z * i / 20_000
        exponent, factor = acceptance(z, normal_candidate(z, mean, spread), mean, spread, n)
        log_chance = exponent + math.log(factor) / 2
        most = max(most, log_chance)
        least = min(least, math.exp(log_chance) - (1 - most_rejection(z) / spread))
    return most, least


@pytest.mark.parametrize("p", [0, 1e-4, 0.1, 0.3, 0.5])
def test_the_normal_hat_fits(p):
    nearby = counts.LEAST_LARGE_VARIANCE + np.linspace(0, 2, 21)
    for variance in [*nearby, *np.geomspace(nearby[-1], 1e15 * (p * (1 - p) or 1), 40)]:
        n = np.ceil(variance / (p * (1 - p))) if p else math.inf
        mean = n * p if p else variance
        most, least = normal_margins(mean, math.sqrt(mean * (1 - p)), n)
        assert most <= 0 <= least


def test_what_the_normal_hat_leaves_out_is_negligible():
    mean = counts.LEAST_LARGE_VARIANCE
    low, high = (normal_candidate(z, mean, mean**0.5) for z in (-FARTHEST_Z, FARTHEST_Z))
    assert stats.poisson.cdf(low, mean) + stats.poisson.sf(high - 1, mean) < 1e-21


@pytest.mark.parametrize("mean", [10, 31.5, 1600, 1e6 + 0.3, 1e12, 1e15])
def test_poisson_chances_keep_their_digits(mean):
    for k in np.floor(np.maximum(0, mean + mean**0.5 * np.linspace(-10, 10, 41))):
        with mpmath.workdps(50):
            exact = float(int(k) * mpmath.log(mean) - mean - mpmath.loggamma(int(k) + 1))
        exponent, factor = poisson_chance(k, float(mean))
        assert exponent + math.log(factor) / 2 == pytest.approx(exact, abs=1e-11)
