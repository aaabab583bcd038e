"""The ages at which a stock returns, and the share of its returns that spawned."""

from typing import NamedTuple

import numpy as np

from evosim.brood_tables.broods import Stock, delayed, runs_of_broods

USUAL_AGE = 4
_OLDEST_MATCH = 7
_LEAST_MATCH = 0.5
_FEWEST_PAIRS = 6


class Ages(NamedTuple):
    shares: dict[int, float]
    source: str  # "columns", "given", "matched" or "assumed"
    broods: np.ndarray  # [brood, age]: the recruits behind the shares

    @property
    def usual(self) -> int:
        return max(self.shares, key=self.shares.__getitem__)


def find_ages(stock: Stock, given: int | None) -> Ages:
    if given is not None:
        return _one_age(given, "given")
    counted = {age: fish[stock.usable] for age, fish in stock.by_age.items()}
    if counted := {age: fish for age, fish in counted.items() if fish.sum() > 0}:
        broods = np.column_stack(list(counted.values()))
        broods = broods[broods.sum(axis=1) > 0]
        shares = broods.sum(axis=0) / broods.sum()
        return Ages(dict(zip(counted, shares.tolist(), strict=True)), "columns", broods)
    matches = {age: _match(stock, age) for age in range(1, _OLDEST_MATCH + 1)}
    best = max(matches, key=matches.__getitem__)
    if matches[best] >= _LEAST_MATCH:
        return _one_age(best, "matched")
    return _one_age(USUAL_AGE, "assumed")


def _one_age(age: int, source: str) -> Ages:
    return Ages({age: 1.0}, source, np.ones((1, 1)))


def _match(stock: Stock, age: int) -> float:
    """The correlation of log recruits with the log spawners of so many years later."""
    assert stock.recruits is not None
    pairs = np.array([delayed(stock.recruits, age), stock.spawners])
    pairs = np.log(pairs[:, (pairs > 0).all(axis=0)])
    if pairs.shape[1] < _FEWEST_PAIRS or not np.ptp(pairs, axis=1).all():
        return 0.0
    return float(np.corrcoef(pairs)[0, 1])


def plausible_shares(ages: Ages, draws: int, rng: np.random.Generator) -> np.ndarray:
    """[draw, age], by the Bayesian bootstrap of whole broods."""
    totals = rng.exponential(size=(draws, len(ages.broods))) @ ages.broods
    return np.asarray(totals / totals.sum(axis=1, keepdims=True))


def yearly_runs(stock: Stock, ages: Ages) -> np.ndarray:
    """The fish that came back in each year: as stated, or else from the broods that fed it."""
    assert stock.recruits is not None
    if ages.source == "assumed":
        return stock.runs
    by_age = stock.by_age if ages.source == "columns" else {ages.usual: stock.recruits}
    return np.where(np.isnan(stock.runs), runs_of_broods(stock.recruits, by_age), stock.runs)


def spawning_shares(stock: Stock, ages: Ages) -> np.ndarray | None:
    """Each year's `spawners` over its run, with NaN where unknown. None if few years have both."""
    runs = yearly_runs(stock, ages)
    shares = stock.spawners / np.where((runs > 0) & (stock.spawners > 0), runs, np.nan)
    return shares if np.isfinite(shares).sum() >= _FEWEST_PAIRS else None
