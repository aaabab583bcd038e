"""Chi-square tests against the exact distributions, with cells of their own far into the tails."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from evosim.jit import kernel
from evosim.sampling.counts import binomial, geometric, multinomial, poisson
from evosim.sampling.gaussian import TAIL, WIDTHS, normal
from evosim.sampling.generator import new_stream, open_stream
from evosim.sampling.lanes import binomials, new_streams, poissons

LEAST_P = 1e-5
POISSON, BINOMIAL, GEOMETRIC, NORMAL = range(4)

# Both sides of each switch: a variance of 4, p = 1/2, and 2**31.
MEANS = [1e-3, 0.5, 3, 3.999, 4, 10, 14.05, 30.86, 250, 1600, 2500.5, 1e5, 3e9, 1e12, 1e15]
BINOMIALS = [
    *[(1, 0.3), (2, 0.5), (15, 0.5), (16, 0.5), (21, 0.5000001), (30, 0.9), (44, 0.1), (45, 0.1)],
    *[(301, 0.1), (700, 0.1), (700, 0.9), (99, 0.1), (6400, 0.5), (17_777, 0.1), (17_778, 0.9)],
    *[(10**12, p) for p in (1e-14, 3.99e-12, 4.01e-12, 1.001e-11, 1.601e-9, 0.3, 1 - 1e-10)],
    *[(2**31 + 5, 0.999), (10**15, 1e-13), (10**15, 0.5), (10**15, 0.93)],
]
SIZES = [400_000, pytest.param(20_000_000, marks=pytest.mark.extensive)]


@kernel
def fill(stream, law, n, parameter, out):
    for i in range(len(out)):
        if law == POISSON:
            out[i] = poisson(stream, parameter)
        elif law == BINOMIAL:
            out[i] = binomial(stream, n, parameter)
        elif law == GEOMETRIC:
            out[i] = geometric(stream, parameter)
        else:
            out[i] = normal(stream)


def opened(*parameters):
    stream = new_stream()
    open_stream(stream, 1, hash(parameters) % 2**63, 0, 0, 0, 0)
    return stream


def draws(law, size, parameter=0.0, n=0):
    out = np.zeros(size)
    fill(opened(law, parameter, n), law, n, float(parameter), out)
    return out


def p_value(sample, edges, cdf):
    """Cells end at the edges. Those at each end are merged until 10 draws are expected there."""
    below = cdf(edges) * len(sample)
    kept = (below >= 10) & (below <= len(sample) - 10)
    expected = np.diff(below[kept], prepend=0, append=len(sample))
    observed = np.bincount(np.searchsorted(edges[kept], sample), minlength=len(expected))
    return stats.chisquare(observed, expected).pvalue


def p_value_of_counts(sample, law):
    """A cell for every count, or 400 cells of one width, over six standard deviations each way."""
    edges = np.unique(np.floor(law.mean() + law.std() * np.linspace(-6, 6, 401)))
    return p_value(sample, edges, law.cdf)


def exact_poisson(mean):
    """SciPy's Poisson loses digits at vast means. This law is within 1e-20 of it at each count."""
    return stats.poisson(mean) if mean < 1e6 else stats.binom(mean * 1e20, 1e-20)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("mean", MEANS)
def test_poisson(mean, size):
    assert p_value_of_counts(draws(POISSON, size, mean), exact_poisson(mean)) > LEAST_P


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(("n", "p"), BINOMIALS)
def test_binomial(n, p, size):
    assert p_value_of_counts(draws(BINOMIAL, size, p, n), stats.binom(n, p)) > LEAST_P


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("chance", [1e-9, 0.01, 0.5, 0.99])
def test_geometric(chance, size):
    assert p_value_of_counts(draws(GEOMETRIC, size, chance), stats.geom(chance, -1)) > LEAST_P


@pytest.mark.parametrize("size", [4_000_000, pytest.param(10**8, marks=pytest.mark.extensive)])
def test_normal(size):
    sample = draws(NORMAL, size)
    assert p_value(sample, np.linspace(-6, 6, 241), stats.norm.cdf) > LEAST_P
    tail = np.abs(sample[np.abs(sample) > TAIL])
    assert stats.kstest(tail, stats.truncnorm(TAIL, np.inf).cdf).pvalue > LEAST_P


def test_the_ziggurats_top_layer_has_the_area_of_the_bottom_one():
    top = WIDTHS[-2] * -np.expm1(-(WIDTHS[-2] ** 2) / 2)
    assert top == pytest.approx(WIDTHS[0] * np.exp(-(TAIL**2) / 2), rel=1e-9)


def test_the_test_rejects_near_misses():
    sample = draws(BINOMIAL, 400_000, 0.1, 301)
    assert p_value_of_counts(sample, stats.binom(302, 0.1)) < LEAST_P
    assert p_value_of_counts(sample, stats.poisson(30.1)) < LEAST_P


@pytest.mark.parametrize(("law", "parameter"), [(POISSON, 1e15), (BINOMIAL, 0.5)])
def test_the_last_digits_of_vast_counts_are_even(law, parameter):
    last = draws(law, 200_000, parameter, 10**15).astype(np.int64) % 16
    assert stats.chisquare(np.bincount(last)).pvalue > LEAST_P


def test_certain_outcomes():
    assert not draws(POISSON, 100, 0).any()
    assert not draws(BINOMIAL, 100, 0.4, 0).any()
    assert not draws(BINOMIAL, 100, 0, 10**15).any()
    assert (draws(BINOMIAL, 100, 1, 10**15) == 10**15).all()
    assert not draws(GEOMETRIC, 100, 1).any()
    assert np.isposinf(draws(GEOMETRIC, 100, 0)).all()


def test_multinomial():
    stream, weights = opened(), np.array([0, 1.0, 0, 2, 5, 0])
    sample = np.zeros((20_000, len(weights)), np.int64)
    for row in sample:
        multinomial(stream, 4, weights, row)
    outcomes, observed = np.unique(sample, axis=0, return_counts=True)
    chances = stats.multinomial(4, [1 / 8, 2 / 8, 5 / 8]).pmf(outcomes[:, [1, 3, 4]])
    assert stats.chisquare(observed, chances * len(sample)).pvalue > LEAST_P


@given(st.integers(0, 10**15), st.lists(st.just(0.0) | st.floats(1e-300, 1e300)).filter(any))
def test_multinomial_shares_out_everything_and_nothing_to_a_weight_of_0(n, weights):
    out = np.full(len(weights), -1)
    multinomial(opened(n), n, np.array(weights), out)
    assert out.sum() == n
    assert out.min() >= 0
    assert not out[np.array(weights) == 0].any()


def test_each_lane_draws_what_its_stream_would_alone():
    rng, lanes = np.random.default_rng(1), 20_000
    n, p = np.floor(10 ** rng.uniform(-1, 15, lanes)), 10 ** rng.uniform(-3, 0, lanes)
    n[::2], p[::3], p[::50], p[1::50] = n[::2] % 200, 1 - p[::3], 0, 1
    streams, out = new_streams(lanes), np.empty(lanes)
    for draw, alone, arguments in ((poissons, poisson, [n * p]), (binomials, binomial, [n, p])):
        streams.states[:] = own = rng.integers(2**64, size=(4, lanes), dtype=np.uint64)
        draw(streams, lanes, *arguments, out)
        assert list(out) == [alone(*each) for each in zip(own.T.copy(), *arguments, strict=True)]
