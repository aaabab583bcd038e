"""Exact Poisson and binomial draws, at a cost that does not grow with the mean.

Small means go by inversion, and the others by Hörmann's (1993) transformed rejection, PTRS and
BTRS. Their usual acceptance test subtracts log factorials, and has no digits left at a mean of
1e15. Here it is written with Loader's (2000) deviance, in which nothing large cancels.
"""

import math

import numpy as np

from evosim.jit import inlined, kernel
from evosim.sampling.generator import uniform

LEAST_REJECTION_MEAN = 10.0

# With a mean below 10, the chance of a count this large is less than 1e-30.
_LONGEST_SEARCH = 70
_RECIPROCALS = 1 / np.arange(1.0, _LONGEST_SEARCH + 1)
_STIRLING_ERRORS = np.array(
    [math.lgamma(x) - (x - 0.5) * math.log(x) + x - math.log(math.tau) / 2 for x in range(1, 32)]
)


@kernel
def poisson(stream: np.ndarray, mean: float) -> int:
    """For a mean from 0 to 1e15."""
    if mean >= LEAST_REJECTION_MEAN:
        return _poisson_by_rejection(stream, mean)
    return _invert(stream, math.exp(-mean), mean, 0.0) if mean > 0 else 0


@kernel
def binomial(stream: np.ndarray, n: int, p: float) -> int:
    """For n from 0 to 1e15. A chance that rounding has put outside 0 to 1 counts as 0 or 1."""
    rare = min(p, 1 - p)
    if n * rare >= LEAST_REJECTION_MEAN:
        count = _binomial_by_rejection(stream, float(n), rare)
    elif n * rare > 0:
        odds = rare / (1 - rare)
        count = _invert(stream, math.exp(n * math.log1p(-rare)), n * odds, odds)
    else:
        count = 0
    return n - count if p > 0.5 else count


@kernel
def multinomial(stream: np.ndarray, n: int, weights: np.ndarray, out: np.ndarray) -> None:
    """Share n among the weights, by conditional binomials. If n > 0, some weight must be."""
    left, last = 0.0, 0
    for i in range(len(weights)):
        out[i] = 0
        if weights[i] > 0:
            left, last = left + weights[i], i
    for i in range(last):
        if n > 0 and weights[i] > 0:
            out[i] = binomial(stream, n, weights[i] / left)
            n, left = n - out[i], left - weights[i]
    if n > 0:
        out[last] = n


@kernel
def geometric(stream: np.ndarray, chance: float) -> float:
    """The failures before a success, as a float: it may be vast, and is infinite for chance 0."""
    if chance <= 0:
        return math.inf
    return np.floor(math.log(1 - uniform(stream)) / math.log1p(-chance))


@inlined
def _invert(stream: np.ndarray, chance_of_none: float, rate: float, decline: float) -> int:
    """Search up from 0 in a law with P(k + 1) / P(k) = (rate − decline · k) / (k + 1)."""
    while True:  # again only if rounding left the chances short of 1
        left, chance = uniform(stream), chance_of_none
        for k in range(_LONGEST_SEARCH):
            if left < chance:
                return k
            left -= chance
            chance *= (rate - decline * k) * _RECIPROCALS[k]


@inlined
def _poisson_by_rejection(stream: np.ndarray, mean: float) -> int:
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    whole = np.floor(mean)  # kept apart, or a large mean would round the fraction away
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        k = whole + np.floor(a * (2 * u / edge) + b * u + (mean - whole + 0.445))
        if edge >= 0.07 and (0.9277 - v) * (b - 2) >= 3.6224:
            return int(k)
        if k >= 0 and (edge >= 0.013 or v < edge):
            height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
            if _is_under_poisson(height, k, mean):
                return int(k)


@inlined
def _binomial_by_rejection(stream: np.ndarray, n: float, p: float) -> int:
    mean = n * p
    spread = math.sqrt(mean * (1 - p))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    whole = np.floor(mean)
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        k = whole + np.floor(a * (2 * u / edge) + b * u + (mean - whole + 0.5))
        if edge >= 0.07 and (0.92 - v) * b >= 4.2:
            return int(k)
        if 0 <= k <= n:
            height = v * (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b)
            if _is_under_binomial(height, k, n, p):
                return int(k)


@inlined
def _is_under_poisson(height: float, k: float, mean: float) -> bool:
    """Whether height ≤ P(k)."""
    x = k + 1
    scaled = height * mean
    return math.log(scaled * scaled * math.tau / x) <= -2 * (_deviance(x, mean) + _stirling(x))


@inlined
def _is_under_binomial(height: float, k: float, n: float, p: float) -> bool:
    """Whether height ≤ P(k) / P(mode). Each count is one up, as Γ(k + 1) = k!."""
    mode = np.floor((n + 1) * p)
    x, y, mode_x, mode_y = k + 1, n - k + 1, mode + 1, n - mode + 1
    tilt = (k - mode) * math.log(p * mode_y / ((1 - p) * mode_x))
    errors = _stirling(x) + _stirling(y) - _stirling(mode_x) - _stirling(mode_y)
    exponent = tilt - _deviance(x, mode_x) - _deviance(y, mode_y) - errors
    return math.log(height * height * mode_x * mode_y / (x * y)) <= 2 * exponent


@inlined
def _deviance(x: float, mean: float) -> float:
    """x ln(x / mean) + mean − x, by its series where those terms would cancel."""
    v = (x - mean) / (x + mean)
    if abs(v) > 0.03:
        return x * math.log(x / mean) + mean - x
    w = v * v
    return v * (x - mean + 2 * x * w * (1 / 3 + w * (1 / 5 + w * (1 / 7 + w * (1 / 9)))))


@inlined
def _stirling(x: float) -> float:
    """ln Γ(x) less Stirling's formula for it, for a whole x of at least 1."""
    if x <= len(_STIRLING_ERRORS):
        return _STIRLING_ERRORS[int(x) - 1]
    r = 1 / x
    return r * (1 / 12 - r * r * (1 / 360 - r * r * (1 / 1260)))
