"""Whether a series of cohorts cycles, and which of its brood lines dominates.

A series has one number a year, in any unit, and NaN for a gap. With `lines` the usual age at
return, year `t` belongs to brood line `t % lines`.

Noise round a stable fixed point also rings with the period of the generations, and its
autocorrelation can be as high as a cycle's. But its amplitude wanders down to nothing and up
again, where a cycle holds its own. So a cycle must repeat, be marked, and be steady.
"""

import math
from typing import NamedTuple

import numpy as np

from evosim.jit import allocating, on_demand, part

_LONGEST_PERIOD = 12  # or two generations, if that is longer
_FEWEST_PERIODS = 3
_MOST_MISMATCH = 0.3  # 0 is an exact repeat, and 1 is white noise
_LEAST_SWING = 1.1  # a period's highest year over its mean
# The amplitude of ringing noise has a coefficient of variation of 0.4 to 0.5 in the long run. A
# few periods of it can look steady, so the limit is 0.33 · (1 − 1.5 / √periods).
_MOST_WANDER, _SHORT_SERIES = 0.33, 1.5
# A line takes over by beating the dominant one by this factor, so many generations in a row.
_MARGIN, _WINS = 1.25, 3


class CycleMeasures(NamedTuple):
    cycles: bool
    period: int  # in whole years; 0 if it does not cycle
    dominance: float  # the strongest line's share of a generation; NaN with no fish
    line_changes: int  # how often another line became the dominant one


@allocating
def measure_run(density: np.ndarray, ages: np.ndarray) -> CycleMeasures:
    """The measures of a run, from `density[year, type]` and each type's usual age at return.

    The second half of the run decides whether it cycles. Changes of line count from year 0.
    """
    total = np.zeros(len(density))
    for year in range(len(density)):
        for i in range(len(ages)):
            total[year] += density[year, i]
    return measure_series(total, brood_lines(density, ages), len(total) // 2, True)


@on_demand
def brood_lines(density: np.ndarray, ages: np.ndarray) -> int:
    """The usual age at return of the type that is commonest in the second half of a run."""
    commonest, most = 0, 0.0
    for i in range(len(ages)):
        total = 0.0
        for year in range(len(density) // 2, len(density)):
            total += density[year, i]
        if total > most:
            commonest, most = i, total
    return int(ages[commonest])


@allocating
def measure_series(
    series: np.ndarray, lines: int, settled: int, are_separate: bool
) -> CycleMeasures:
    """The measures of one series. Its first `settled` years count only for changes of line."""
    dominant, changes = dominant_lines(series, lines), 0
    for year in range(1, len(series)):
        changes += dominant[year] != dominant[year - 1] >= 0
    period, living, only = _cycle_period(series[settled:], lines), 0, 0
    for line in range(lines):
        if np.nansum(series[settled + line :: lines]) > 0:
            living, only = living + 1, line
    if living == 1 < lines and are_separate:  # the gaps that dead lines leave are no cycle
        period = lines * _cycle_period(series[settled + only :: lines].copy(), 1)
    return CycleMeasures(period > 0, period, _dominance(series[settled:], lines), changes)


@allocating
def dominant_lines(series: np.ndarray, lines: int) -> np.ndarray:
    """The dominant brood line in each year, or −1 while there has been none."""
    dominant, wins = np.empty(len(series), np.int64), np.zeros(lines, np.int64)
    holder = -1
    for year in range(len(series)):
        dominant[year], line = holder, year % lines
        if math.isnan(series[year]):
            continue
        wins[line] = wins[line] + 1 if _beats(series, year, lines, holder) else 0
        if wins[line] == _WINS:
            holder = line
            for since in range(year - (_WINS - 1) * lines, year + 1):
                dominant[since] = holder
    return dominant


@part
def _beats(series: np.ndarray, year: int, lines: int, holder: int) -> bool:
    """Whether a cohort is the peak of the generation round it, and well above the dominant line.

    With no dominant line, it must be well above the mean.
    """
    reach = lines // 2
    if not reach <= year < len(series) - reach:
        return False
    rival, rivals = 0.0, 0
    for other in range(year - reach, year + reach + 1):
        if series[other] > series[year]:
            return False
        if (holder < 0 or other % lines == holder) and not math.isnan(series[other]):
            rival, rivals = rival + series[other], rivals + 1
    return bool(series[year] * rivals > _MARGIN * rival)


@part
def _dominance(series: np.ndarray, lines: int) -> float:
    shares, generations = 0.0, 0
    for first in range(len(series) % lines, len(series), lines):
        highest, total = _highest_and_total(series, first, lines)
        if total > 0:
            shares, generations = shares + highest / total, generations + 1
    return shares / generations if generations else math.nan


@allocating
def _cycle_period(series: np.ndarray, lines: int) -> int:
    # Square roots, since the largest years would swamp plain numbers, and the smallest would
    # swamp logarithms.
    roots = np.empty(len(series))
    for year in range(len(series)):
        roots[year] = math.sqrt(series[year])
    longest = min(max(_LONGEST_PERIOD, 2 * lines), len(series) // _FEWEST_PERIODS)
    period = _best_repeat(roots, np.empty(longest + 1))
    return period if period and _is_marked_and_steady(series, roots, period) else 0


@part
def _best_repeat(roots: np.ndarray, mismatch: np.ndarray) -> int:
    """The shortest lag at which the series repeats nearly as well as at any, or 0.

    A lag's mismatch is its mean squared difference over the mean of that of the shorter lags,
    so a trend does not pass for a repeat.
    """
    shorter, best = 0.0, math.inf
    for lag in range(1, len(mismatch)):
        difference = _mean_squared_difference(roots, lag)
        mismatch[lag] = difference * (lag - 1) / shorter if shorter > 0 else math.inf
        shorter += difference
        if mismatch[lag] < best:
            best = mismatch[lag]
    for lag in range(2, len(mismatch)):
        if mismatch[lag] <= min(2 * best + 0.01, _MOST_MISMATCH):
            return lag
    return 0


@part
def _mean_squared_difference(roots: np.ndarray, lag: int) -> float:
    total, pairs = 0.0, 0
    for year in range(lag, len(roots)):
        difference = roots[year] - roots[year - lag]
        if not math.isnan(difference):
            total, pairs = total + difference * difference, pairs + 1
    return total / pairs if pairs else math.nan


@part
def _is_marked_and_steady(series: np.ndarray, roots: np.ndarray, period: int) -> bool:
    swings = amplitudes = squared_amplitudes = 0.0
    periods = 0
    for first in range(len(series) % period, len(series), period):
        highest, total = _highest_and_total(series, first, period)
        if total == 0:
            return False
        if math.isnan(total):
            continue
        _, total_of_roots = _highest_and_total(roots, first, period)
        # The amplitude is the standard deviation of the roots over their mean.
        squared = max(0.0, period * total / (total_of_roots * total_of_roots) - 1)
        swings += period * highest / total
        amplitudes += math.sqrt(squared)
        squared_amplitudes += squared
        periods += 1
    if periods < _FEWEST_PERIODS or swings < _LEAST_SWING * periods:
        return False
    wander = math.sqrt(max(0.0, periods * squared_amplitudes / (amplitudes * amplitudes) - 1))
    return wander <= _MOST_WANDER * (1 - _SHORT_SERIES / math.sqrt(periods))


@part
def _highest_and_total(series: np.ndarray, first: int, years: int) -> tuple[float, float]:
    """Of some successive years. The total is NaN if they have a gap."""
    highest = total = 0.0
    for year in range(first, first + years):
        highest, total = max(highest, series[year]), total + series[year]
    return highest, total
