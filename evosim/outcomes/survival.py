"""The Kaplan–Meier curve of the extinction year, from counts.

Every survivor is censored in the same year, the last. The Kaplan–Meier product then telescopes to
the share still alive, which is binomial, so its band can be exact where Greenwood's is not.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from evosim.outcomes.intervals import share_interval


class SurvivalCurve(NamedTuple):
    """One entry for year 0, for the last year, and for each year with an extinction."""

    year: np.ndarray
    at_risk: np.ndarray
    extinctions: np.ndarray
    alive: np.ndarray  # the share, as the year ends
    low: np.ndarray
    high: np.ndarray


def kaplan_meier(extinctions: Mapping[int, int], censored: int, last_year: int) -> SurvivalCurve:
    """From the replicates that died out in each year, and those alive in the last."""
    years = sorted({0, last_year, *extinctions})
    died = np.array([extinctions.get(year, 0) for year in years])
    total = int(died.sum()) + censored
    left = total - np.cumsum(died)
    return SurvivalCurve(
        np.array(years), left + died, died, left / total, *share_interval(left, total)
    )


def median(curve: SurvivalCurve) -> tuple[int | None, int | None, int | None]:
    """The first year in which at most half are alive, and its interval. None is unknown."""

    def crossing(shares: np.ndarray) -> int | None:
        return int(curve.year[np.argmax(shares <= 0.5)]) if shares[-1] <= 0.5 else None

    return crossing(curve.alive), crossing(curve.low), crossing(curve.high)


def mean_and_sd(curve: SurvivalCurve) -> tuple[float, float]:
    """NaN while any replicate is alive: its extinction year could be anything."""
    if curve.alive[-1] > 0:
        return math.nan, math.nan
    total = int(curve.at_risk[0])
    mean = float(np.average(curve.year, weights=curve.extinctions))
    squares = float(np.sum(curve.extinctions * (curve.year - mean) ** 2))
    return mean, math.sqrt(squares / (total - 1)) if total > 1 else math.nan


def presence(replicates: np.ndarray, ended: np.ndarray, present: np.ndarray) -> SurvivalCurve:
    """For a type that comes and goes: by year, the share of all replicates that hold it."""
    total = int(replicates[0])
    at_risk, bands = np.append(present[0], present[:-1]), share_interval(present, total)
    return SurvivalCurve(np.arange(len(present)), at_risk, ended, present / total, *bands)


def median_length(ended: Counter[int], unended: Counter[int]) -> int | None:
    """Kaplan–Meier's median, from stays by their length and those that the last year cut short."""
    at_risk, going_on = ended.total() + unended.total(), 1.0
    for length in sorted(ended.keys() | unended.keys()):
        going_on *= 1 - ended[length] / at_risk
        at_risk -= ended[length] + unended[length]
        if going_on <= 0.5:
            return length
    return None
