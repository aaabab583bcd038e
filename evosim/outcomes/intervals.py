"""Confidence intervals for shares, and moments whose sums can be taken in any order."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

CONFIDENCE = 0.95
_BITS = 64


def share_interval(hits: int | np.ndarray, trials: int) -> tuple[Any, Any]:
    """Clopper and Pearson's interval, which covers at least as often as stated, at 0 and 1 too."""
    from scipy.special import betaincinv

    tail, misses = (1 - CONFIDENCE) / 2, trials - np.asarray(hits)
    low = np.where(misses == trials, 0.0, betaincinv(np.maximum(hits, 1), misses + 1, tail))
    high = np.where(misses == 0, 1.0, betaincinv(hits + 1, np.maximum(misses, 1), 1 - tail))
    return low[()], high[()]


@dataclass
class Moments:
    """Sums in fixed point. Sums of floats would depend on which worker finished first."""

    count: int = 0
    total: int = 0
    squares: int = 0

    def add(self, values: Iterable[float]) -> None:
        """Values that are NaN are left out."""
        fixed = [int(math.ldexp(value, _BITS)) for value in values if math.isfinite(value)]
        self.merge(Moments(len(fixed), sum(fixed), sum(value * value for value in fixed)))

    def merge(self, other: "Moments") -> None:
        self.count += other.count
        self.total += other.total
        self.squares += other.squares

    @property
    def mean(self) -> float:
        return self.total / (self.count << _BITS) if self.count else math.nan

    @property
    def sd(self) -> float:
        if self.count < 2:
            return math.nan
        scale = self.count * (self.count - 1) << 2 * _BITS
        return math.sqrt((self.count * self.squares - self.total**2) / scale)


def ratio(top: Moments, bottom: Moments, both: Moments) -> tuple[float, float]:
    """The ratio of two sums, and its standard error by the delta method.

    `both` is of each replicate's top plus its bottom, from which their covariance follows.
    """
    if not bottom.mean > 0:
        return math.nan, math.nan
    value = top.mean / bottom.mean
    twice_covariance = both.sd**2 - top.sd**2 - bottom.sd**2
    variance = top.sd**2 - value * twice_covariance + (value * bottom.sd) ** 2
    return value, math.sqrt(abs(variance) / top.count) / bottom.mean
