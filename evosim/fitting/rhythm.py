"""The period of the observed spawners, and the dominance of each brood line."""

import numpy as np
from scipy import special

from evosim.brood_tables.ages import USUAL_AGE
from evosim.brood_tables.broods import Stock
from evosim.fitting.summary import LineShare, Rhythm
from evosim.outcomes.cycles import measure_series

_FEWEST_YEARS = 12
_LONGEST_PERIOD = 12
_FREQUENCIES = 1000
LEAST_EXPLAINED, _MOST_CHANCE = 0.25, 0.01


def observed_rhythm(stock: Stock, age: int | None) -> Rhythm:
    """With no `age` at return, there are as many lines as the period has years."""
    period, explained, marked = _strongest_swing(stock)
    lines = age or (round(period) if period and marked else USUAL_AGE)
    measures = measure_series(stock.spawners.copy(), lines, 0, False)
    return {
        "period": period,
        "explained": explained,
        "marked": marked,
        "steady_period": measures.period or None,
        "dominance": measures.dominance,
        "line_changes": measures.line_changes,
        "generation": lines,
        "lines": _lines(stock, lines),
    }


def _strongest_swing(stock: Stock) -> tuple[float | None, float | None, bool]:
    """The period of the sine that best fits the log spawners about their trend.

    Also the share of their variance that it explains, and whether that is large and beyond chance.
    """
    seen = np.isfinite(stock.spawners)
    years, spawners = stock.years[seen] - stock.years[0], stock.spawners[seen]
    if len(years) < _FEWEST_YEARS or not np.ptp(spawners):
        return None, None, False
    logs = np.log(np.maximum(spawners, spawners[spawners > 0].min() / 2))  # a year with no fish
    trend = np.linalg.qr(np.vander(years / years[-1], 3))[0]
    logs -= trend @ (trend.T @ logs)
    if logs @ logs < 1e-18:
        return None, None, False
    # Counts of every other year cannot show a period under four.
    highest = 0.5 / np.gcd.reduce(np.diff(years))
    lowest = min(1 / min(_LONGEST_PERIOD, years[-1] / 3), highest / 2)
    frequencies = np.linspace(lowest, highest, _FREQUENCIES)
    angles = 2 * np.pi * np.outer(frequencies, years)
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    waves -= trend @ (trend.T @ waves)
    fitted = np.einsum("fyk,fk->fy", waves, np.linalg.pinv(waves, rtol=1e-6) @ logs)
    explained = np.minimum(fitted @ logs / (logs @ logs), 1.0)
    best = int(explained.argmax())
    # An F test, with Bonferroni's allowance for the n / 2 frequencies that can be told apart.
    chance = len(years) / 2 * special.betainc((len(years) - 5) / 2, 1, 1 - explained[best])
    marked = best > 0 and explained[best] >= LEAST_EXPLAINED and chance < _MOST_CHANCE
    return round(1 / frequencies[best], 2), float(explained[best]), bool(marked)


def explained_by_period(years: np.ndarray, spawners: np.ndarray, period: float) -> np.ndarray:
    """For each row of spawners: the share of the variance of its logarithms, about their trend,
    that the best sine of nearly this period explains."""
    time, logs = (
        years - years[0],
        np.log(
            np.maximum(spawners, spawners[spawners > 0].min(initial=np.inf) / 2).clip(max=1e300)
        ),
    )
    trend = np.linalg.qr(np.vander(time / time[-1], 3))[0]
    logs -= logs @ trend @ trend.T
    best = np.zeros(len(logs))
    for angles in np.outer(2 * np.pi / (period * np.linspace(0.95, 1.05, 11)), time):
        waves = np.column_stack([np.cos(angles), np.sin(angles)])
        waves -= trend @ (trend.T @ waves)
        best = np.maximum(
            best, np.sum(logs @ waves @ np.linalg.pinv(waves, rtol=1e-6) * logs, axis=1)
        )
    return np.asarray(best / np.maximum(np.sum(logs**2, axis=1), 1e-12))


def _lines(stock: Stock, lines: int) -> list[LineShare]:
    """Each line's first year, and its mean share of the spawners of a generation.

    A generation is any run of successive years, one of each line. A line that was never counted
    is left out.
    """
    counted = [line for line in range(lines) if np.isfinite(stock.spawners[line::lines]).any()]
    shares = []
    for first in range(len(stock.years) - lines + 1):
        generation = np.roll(stock.spawners[first : first + lines], first)[counted]
        if generation.sum() > 0:
            shares.append(generation / generation.sum())
    if not shares:
        return []
    return [
        {"first_year": stock.years[line], "share": share}
        for line, share in zip(counted, np.mean(shares, axis=0), strict=True)
    ]
