"""Exact draws of counts, at a cost that does not grow with the mean.

Poisson and binomial draws take one of three ways:

- a small mean: inversion;
- a middling one: Hörmann's (1993) transformed rejection, PTRS and BTRS;
- a large variance: rejection under a normal curve that is a little too wide. This is no normal
  approximation: the true chance decides. But a simple bound settles nearly every case.
"""

import math

import numpy as np

from evosim.jit import inlined, kernel, part
from evosim.sampling.chances import is_under, poisson_chance, ratio, split_chance
from evosim.sampling.gaussian import normal
from evosim.sampling.generator import uniform

LEAST_MIDDLING_MEAN = 10.0
LEAST_LARGE_VARIANCE = 1600.0

# Counts further out than these are never drawn. Together their chance is less than 1e-21.
FARTHEST_Z = 10.0
_LONGEST_SEARCH = 70

_RECIPROCALS = 1 / np.arange(1.0, _LONGEST_SEARCH + 1)

# NumPy has 0.43, with which the hat dips up to 0.6% below the distribution at means under 1,500.
POISSON_CENTRE = 0.445
BINOMIAL_CENTRE = 0.5


@inlined
def poisson(stream: np.ndarray, mean: float) -> int:
    """For a mean from 0 to 1e15."""
    if mean >= LEAST_LARGE_VARIANCE:
        return _under_normal_hat(stream, mean, mean, math.inf)
    return _smaller_poisson(stream, mean) if mean > 0 else 0


@inlined
def binomial(stream: np.ndarray, n: int, p: float) -> int:
    """For n from 0 to 1e15. A chance that rounding has put outside 0 to 1 counts as 0 or 1."""
    rare = min(p, 1 - p)
    mean = n * rare
    if mean * (1 - rare) >= LEAST_LARGE_VARIANCE:
        count = _under_normal_hat(stream, mean, mean * (1 - rare), float(n))
    else:
        count = _smaller_binomial(stream, float(n), rare) if mean > 0 else 0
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


@inlined
def _under_normal_hat(stream: np.ndarray, mean: float, variance: float, n: float) -> int:
    """A binomial count, or a Poisson one if n is infinite."""
    spread = math.sqrt(variance)
    z, v = normal(stream), uniform(stream)
    if abs(z) < FARTHEST_Z and v * spread >= most_rejection(z):
        return int(normal_candidate(z, mean, spread))
    # Within one loop, the compiler would hoist half of the exact test into every draw.
    return _after_a_doubt(stream, z, v, mean, spread, n)


@kernel
def _after_a_doubt(
    stream: np.ndarray, z: float, v: float, mean: float, spread: float, n: float
) -> int:
    while True:
        k = normal_candidate(z, mean, spread)
        if abs(z) < FARTHEST_Z and (
            v * spread >= most_rejection(z) or is_under(1 - v, acceptance(z, k, mean, spread, n))
        ):
            return int(k)
        z, v = normal(stream), uniform(stream)


@inlined
def normal_candidate(z: float, mean: float, spread: float) -> float:
    """Two more of spread are enough to cover the skew out to FARTHEST_Z."""
    return _whole_part(mean, 0.5 + 2 * z + spread * z)


@inlined
def most_rejection(z: float) -> float:
    """Over the spread, this bounds the chance that the candidate for z is rejected."""
    return 0.5 + 4.5 * z * z


@kernel
def acceptance(z: float, k: float, mean: float, spread: float, n: float) -> tuple[float, float]:
    """The chance of k over the hat's height at z."""
    if math.isinf(n):
        chance = poisson_chance(k, mean)
    else:
        chance = ratio(split_chance(k, n, mean), poisson_chance(n, n))
    return ratio(chance, (0.15 / spread - z * z / 2, 1 / (math.tau * spread * spread)))


@kernel
def _smaller_poisson(stream: np.ndarray, mean: float) -> int:
    if mean < LEAST_MIDDLING_MEAN:
        return _invert(stream, math.exp(-mean), mean, 0.0)
    a, b, scale, safe = poisson_hat(mean)
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        k = _whole_part(mean, POISSON_CENTRE + (2 * a / edge + b) * u)
        if edge >= 0.07 and v <= safe:
            return int(k)
        if k >= 0 and is_under(v * scale / (a / (edge * edge) + b), poisson_chance(k, mean)):
            return int(k)


@part
def poisson_hat(mean: float) -> tuple[float, float, float, float]:
    """Hörmann's a and b, the hat's height, and the share of its middle that is surely accepted."""
    b = 0.931 + 2.53 * math.sqrt(mean)
    return -0.059 + 0.02483 * b, b, 1.1239 + 1.1328 / (b - 3.4), 0.9277 - 3.6224 / (b - 2)


@kernel
def _smaller_binomial(stream: np.ndarray, n: float, p: float) -> int:
    mean = n * p
    if mean < LEAST_MIDDLING_MEAN:
        odds = p / (1 - p)
        return _invert(stream, math.exp(n * math.log1p(-p)), n * odds, odds)
    a, b, scale, safe = binomial_hat(n, p)
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        k = _whole_part(mean, BINOMIAL_CENTRE + (2 * a / edge + b) * u)
        if edge >= 0.07 and v <= safe:
            return int(k)
        if 0 <= k <= n:
            chance = ratio(split_chance(k, n, mean), split_chance(np.floor(mean + p), n, mean))
            if is_under(v * scale / (a / (edge * edge) + b), chance):
                return int(k)


@part
def binomial_hat(n: float, p: float) -> tuple[float, float, float, float]:
    """As `poisson_hat`, but the height is in units of the chance of the mode."""
    spread = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * spread
    return -0.0873 + 0.0248 * b + 0.01 * p, b, (2.83 + 5.1 / b) * spread, 0.92 - 4.2 / b


@part
def _invert(stream: np.ndarray, chance_of_none: float, rate: float, decline: float) -> int:
    """Search up from 0 in a law with P(k + 1) / P(k) = (rate − decline · k) / (k + 1)."""
    k, left, chance = 0, uniform(stream), chance_of_none
    while left >= chance:
        left -= chance
        chance *= (rate - decline * k) * _RECIPROCALS[k]
        k += 1
        if k == _LONGEST_SEARCH or chance <= 0:  # rounding left the chances short of 1
            k, left, chance = 0, uniform(stream), chance_of_none
    return k


@inlined
def _whole_part(mean: float, offset: float) -> float:
    """Of their sum. Simply added, a large mean would round the offset's fraction away."""
    whole = np.floor(mean)
    return whole + np.floor(mean - whole + offset)
