"""A draw is exact if its quantile steps up at the right places.

These tests check that count by count, and so see faults far too small for any sample to show.
"""

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from evosim.sampling.counts import (
    LEAST_LARGE_VARIANCE,
    most_error,
    quantile,
    series,
    summed_quantile,
)

CHANCES = [0, 1e-4, 0.03, 0.1, 0.2, 0.3, 0.41, 0.5]
FARTHEST_Z = 9.5  # a chance of 1e-21


def laws(p, count, most_variance):
    for variance in np.geomspace(LEAST_LARGE_VARIANCE, most_variance, count):
        n = np.ceil(variance / (p * (1 - p))) if p else None
        yield (n * p, stats.binom(n, p)) if p else (variance, stats.poisson(variance))


def steps(mean, law):
    """Counts k, and the z at which the true quantile goes from k − 1 to k."""
    k = np.unique(np.floor(mean + law.std() * np.linspace(-14, 20, 600)))
    z = np.where(k <= mean, special.ndtri(law.cdf(k - 1)), -special.ndtri(law.sf(k - 1)))
    return k[np.isfinite(z)], z[np.isfinite(z)]


@pytest.mark.parametrize("p", CHANCES)
def test_the_series_stays_within_its_bound(p):
    for mean, law in laws(p, 150, 1e5):
        (k, z), variance = steps(mean, law), law.var()
        k, z = k[z * z <= min(variance, 170)], z[z * z <= min(variance, 170)]
        errors = abs(mean - k + [series(each, mean, float(p)) for each in z])
        assert (errors * variance < 0.75 * most_error.py_func(z)).all()


@pytest.mark.parametrize("p", CHANCES)
@pytest.mark.parametrize("find", [quantile, summed_quantile])
def test_the_quantile_steps_up_where_the_law_does(p, find):
    for mean, law in laws(p, 25, 1e4):
        k, z = steps(mean, law)
        k, z = k[abs(z) < FARTHEST_Z], z[abs(z) < FARTHEST_Z]
        # What the sum leaves out matters only in the far tails.
        gaps = 1e-9 + 1e-24 / stats.norm.pdf(z)
        assert [find(each, mean, float(p)) for each in z + gaps] == list(k)
        assert [find(each, mean, float(p)) for each in z - gaps] == list(k - 1)


@pytest.mark.parametrize("p", CHANCES)
def test_between_its_steps_the_series_gives_what_the_sum_does(p):
    for mean, _ in laws(p, 12, 1e3):
        for z in np.linspace(-FARTHEST_Z, FARTHEST_Z, 2001):
            assert quantile(z, mean, float(p)) == summed_quantile(z, mean, float(p))


@pytest.mark.parametrize("mean", [1e6 + 0.3, 1e8])
def test_the_bound_holds_at_means_where_scipy_has_too_few_digits(mean):
    for k in np.floor(mean + mean**0.5 * np.array([-5, -1, 0.3, 4])):
        with mpmath.workdps(30):
            spread, mode = mpmath.sqrt(mean), int(k) - 1
            scale = mpmath.loggamma(int(k))
            below = mpmath.quad(  # P(X < k), as the tail of a gamma law
                lambda t, m=mode, s=scale: mpmath.exp(m * mpmath.log(t) - t - s),
                [mean + spread * each for each in range(0, 21, 2)],
            )
            z = float(mpmath.sqrt(2) * mpmath.erfinv(2 * below - 1))
        assert abs(mean - k + series(z, mean, 0.0)) * mean < most_error(z)
