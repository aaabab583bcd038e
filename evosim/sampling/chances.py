"""Poisson and binomial probabilities that keep their digits at any mean.

The usual formulas subtract log factorials, and have no digits left at a mean of 1e15. These use
Loader's (2000) deviance, in which nothing large cancels. Each gives `(exponent, factor)`, meaning
exp(exponent) · √factor, which lets a sampler test a point with a single logarithm.
"""

import math

import numpy as np

from evosim.jit import kernel, part

_STIRLING_ERRORS = np.array(
    [math.lgamma(x) - (x - 0.5) * math.log(x) + x - math.log(math.tau) / 2 for x in range(1, 32)]
)


@kernel
def poisson_chance(k: float, mean: float) -> tuple[float, float]:
    x = k + 1  # as k! = Γ(k + 1)
    return -_deviance(x, mean) - _stirling_error(x), x / (math.tau * mean * mean)


@part
def split_chance(k: float, n: float, mean: float) -> tuple[float, float]:
    """That two Poisson counts are k and n − k. It is the binomial chance of k, times the chance
    that their sum is n."""
    first, second = poisson_chance(k, mean), poisson_chance(n - k, n - mean)
    return first[0] + second[0], first[1] * second[1]


@part
def ratio(above: tuple[float, float], below: tuple[float, float]) -> tuple[float, float]:
    return above[0] - below[0], above[1] / below[1]


@part
def is_under(height: float, chance: tuple[float, float]) -> bool:
    return math.log(height * height / chance[1]) <= 2 * chance[0]


@part
def _deviance(x: float, mean: float) -> float:
    """x ln(x / mean) + mean − x, by its series where those terms would cancel."""
    v = (x - mean) / (x + mean)
    if abs(v) > 0.03:
        return x * math.log(x / mean) + mean - x
    w = v * v
    return v * (x - mean + 2 * x * w * (1 / 3 + w * (1 / 5 + w * (1 / 7 + w * (1 / 9)))))


@part
def _stirling_error(x: float) -> float:
    """ln Γ(x) less Stirling's formula for it, for a whole x of at least 1."""
    if x <= len(_STIRLING_ERRORS):
        return _STIRLING_ERRORS[int(x) - 1]
    r = 1 / x
    return r * (1 / 12 - r * r * (1 / 360 - r * r * (1 / 1260)))
