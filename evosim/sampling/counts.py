"""Exact draws of counts, at a cost that does not grow with the mean.

A Poisson or binomial count is the quantile of one random number. With a small variance it is found
by a search from 0. Otherwise a series in a normal draw gives it (Giles 2016; Giles & Beentjes
2024). This is no normal approximation: the series has a known error, and in the few draws where
that could change the count, the true chances are summed.

Both laws have P(k + 1) / P(k) = (rate − decline · k) / (k + 1).
"""

import math

import numpy as np

from evosim.jit import apart, inlined, kernel
from evosim.sampling.gaussian import normal_from
from evosim.sampling.generator import fraction, random_word, uniform

LEAST_LARGE_VARIANCE = 4.0

# Counts further out than these are never drawn. Together their chance is less than 1e-21.
_NEGLIGIBLE = 1e-26  # of the chance of the mode
_LONGEST_SEARCH = 50

_RECIPROCALS = 1 / np.arange(1.0, _LONGEST_SEARCH + 1)


@inlined
def poisson(stream: np.ndarray, mean: float) -> int:
    """For a mean from 0 to 1e15."""
    return int(count_from(random_word(stream), stream, mean, 0.0)) if mean > 0 else 0


@inlined
def binomial(stream: np.ndarray, n: int, p: float) -> int:
    """For n from 0 to 1e15. A chance that rounding has put outside 0 to 1 counts as 0 or 1."""
    rare = min(p, 1 - p)
    count = int(count_from(random_word(stream), stream, n * rare, rare)) if n * rare > 0 else 0
    return n - count if p > 0.5 else count


@kernel
def multinomial(stream: np.ndarray, n: int, weights: np.ndarray, out: np.ndarray) -> None:
    """Share n among the weights, by conditional binomials. If n > 0, some weight must be."""
    left, last = 0.0, 0
    for i in range(len(weights)):
        if weights[i] > 0:
            left, last = left + weights[i], i
    for i in range(len(weights)):
        out[i] = binomial(stream, n, weights[i] / left) if i < last else n
        n, left = n - out[i], left - weights[i]


@kernel
def geometric(stream: np.ndarray, chance: float) -> float:
    """The failures before a success, as a float: it may be vast, and is infinite for chance 0."""
    if chance <= 0:
        return math.inf
    return np.floor(math.log(1 - uniform(stream)) / math.log1p(-chance))


@apart
def count_from(word: np.uint64, stream: np.ndarray, mean: float, p: float) -> float:
    """Binomial with a chance p of at most 1/2, or for p = 0 Poisson. Most need only the word."""
    if mean * (1 - p) >= LEAST_LARGE_VARIANCE:
        return quantile(normal_from(word, stream), mean, p)
    return _search_from_0(fraction(word), stream, mean, p)


@inlined
def quantile(z: float, mean: float, p: float) -> float:
    """The count that is as far out in its law as z is in the normal one."""
    count, is_sure = series_quantile(z, mean, p)
    return count if is_sure else summed_quantile(z, mean, p)


@inlined
def series_quantile(z: float, mean: float, p: float) -> tuple[float, bool]:
    """The likely count, and whether the error of the series leaves no other."""
    whole = np.floor(mean)  # kept apart, as a vast mean would round the fraction away
    beyond = mean - whole + series(z, mean, p)
    count, variance = np.floor(beyond), mean * (1 - p)
    is_clear = (0.5 - abs(beyond - count - 0.5)) * variance > most_error(z)
    return whole + count, is_clear & (z * z < variance) & (variance >= LEAST_LARGE_VARIANCE)


@inlined
def series(z: float, mean: float, p: float) -> float:
    """Added to the mean, this is about k at the z where the quantile steps up to k."""
    q, square = 1 - p, z * z
    spread, skew = math.sqrt(mean * q), (2 + 2 * p + (q - p) * square) * (1 / 6)
    return z * (spread + (14 * p * q - 2 - (1 + 2 * p * q) * square) / (72 * spread)) + skew


@inlined
def most_error(z: float) -> float:
    """Over the variance, this bounds the error of `series`, for z within ± the spread."""
    return 0.04 + z * z * (0.02 + 0.01 * z * z)


@apart
def summed_quantile(z: float, mean: float, p: float) -> float:
    """From the nearer tail, so that no digits cancel. Chances are in units of that of the mode."""
    rate, decline, total = mean / (1 - p), p / (1 - p), 1.0
    low = high = np.floor(mean)
    at_low = at_high = 1.0
    while low > 0 and at_low > _NEGLIGIBLE:
        at_low *= low / (rate - decline * (low - 1))
        low, total = low - 1, total + at_low
    while at_high > _NEGLIGIBLE and rate - decline * high > decline / 2:  # else `high` is n
        at_high *= (rate - decline * high) / (high + 1)
        high, total = high + 1, total + at_high
    tail = total * math.erfc(abs(z) * math.sqrt(0.5)) / 2
    while z < 0 and tail >= at_low:
        tail -= at_low
        at_low *= (rate - decline * low) / (low + 1)
        low += 1
    while z >= 0 and tail > at_high:
        tail -= at_high
        at_high *= high / (rate - decline * (high - 1))
        high -= 1
    return float(low if z < 0 else high)


@inlined
def _search_from_0(left: float, stream: np.ndarray, mean: float, p: float) -> float:
    if left < 1 - mean:  # the chance of none is at least that
        return 0.0
    rate, decline = mean / (1 - p), p / (1 - p)
    chance_of_none = math.exp(mean * (math.log1p(-p) / p if p else -1.0))
    k, chance = 0, chance_of_none
    while left >= chance:
        left -= chance
        chance *= (rate - decline * k) * _RECIPROCALS[k]
        k += 1
        # Rounding can leave the chances short of 1.
        if k == _LONGEST_SEARCH or (k - 0.5) * p > mean:
            k, left, chance = 0, uniform(stream), chance_of_none
    return float(k)
