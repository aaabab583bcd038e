"""One unbiased estimate, by a weighted ensemble (Huber & Kim 1996).

Each year the copies are sorted into classes by their numbers of fish, and drawn again so that rare
classes get as many copies as common ones, with less weight each. No class is said to be nearer to
the end than another, so a way out that first leads up is found too. Trials then show which classes
the weight of the event came through, and those get more copies.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evosim.rare_events.ensembles import Counts, Ensemble

_COPIES_A_CLASS = 12
_LEVELS = 1 << 15  # of each of a class's three numbers
PATH_YEARS, _PATHS = 30, 4


class Event(NamedTuple):
    below: float | None  # juveniles; None for no fish at all
    first_year: int  # in which it can happen for good


class Guide(NamedTuple):
    """How copies are classed and shared out. Any guide leaves the estimate unbiased."""

    spread: float  # the coefficient of variation that large counts have from year to year
    width: float  # of a class, in standard deviations
    chance: float = 0.0  # so far
    classes: np.ndarray = np.empty(0, np.int64)  # in order
    shares: np.ndarray = np.empty(0)  # of the event's weight that came through each


class Estimate(NamedTuple):
    by_year: np.ndarray  # the chance that the event first happens in each year
    at_risk: np.ndarray  # the weight with which each year began
    heaviest: float  # the weight of one path
    most_classes: int
    classes: np.ndarray
    through: np.ndarray  # the event's weight that came through each class
    paths: np.ndarray  # [path, year]: the juveniles of the last `PATH_YEARS` years before the event
    ordinary: np.ndarray  # the juveniles of each year, in a copy drawn by its weight

    @property
    def chance(self) -> float:
        return float(self.by_year.sum())


def estimate(
    ensemble: Ensemble,
    event: Event,
    guide: Guide,
    years: int,
    rng: np.random.Generator,
    go_on: Callable[[], None],
) -> Estimate:
    weights = ensemble.advance(0)
    weights /= len(weights)
    by_year, at_risk, ordinary = np.zeros(years + 1), np.ones(years + 1), np.zeros(years + 1)
    # By year and copy.
    classes, parents = (
        np.zeros((years + 1, len(weights)), np.int64),
        np.zeros((years + 1, len(weights)), np.int32),
    )
    ended, juveniles, most = np.zeros(classes.shape), np.zeros(classes.shape, np.float32), 0
    for year in range(years + 1):
        go_on()
        if year:
            at_risk[year] = weights.sum()
            weights = weights * ensemble.advance(year)
        census = ensemble.census(year)
        juveniles[year] = census.juveniles
        ordinary[year] = census.juveniles[
            np.searchsorted(weights.cumsum(), rng.random() * weights.sum() * (1 - 1e-9))
        ]
        if year >= event.first_year:
            has_ended = census.alive == 0 if event.below is None else census.juveniles < event.below
            ended[year], weights = weights * has_ended, weights * ~has_ended
            by_year[year] = ended[year].sum()
        if year == years or not weights.any():
            at_risk[year + 1 :] = 0.0
            break
        classes[year] = _classes(census, event, guide)
        parents[year], weights, count = _resample(classes[year], weights, guide, rng)
        ensemble.keep(parents[year])
        most = max(most, count)
    found, through = _came_through(classes, parents, ended)
    return Estimate(
        by_year,
        at_risk,
        ended.max(),
        most,
        found,
        through,
        _paths(juveniles, parents, ended, rng),
        ordinary,
    )


def _classes(census: Counts, event: Event, guide: Guide) -> np.ndarray:
    def level(fish: np.ndarray) -> np.ndarray:
        """In standard deviations, for a variance of fish + (spread · fish)²."""
        steps = 2 / guide.spread * np.arcsinh(guide.spread * np.sqrt(fish)) / guide.width
        return np.asarray(np.minimum(np.ceil(steps), _LEVELS - 1), np.int64)

    own = level(census.alive if event.below is None else census.weakest)
    drift = np.clip(np.rint(census.drift / max(1.0, guide.width)) + 100, 0, 200).astype(np.int64)
    return np.asarray((own * _LEVELS + level(census.due) // 2) * _LEVELS + drift)


def _resample(
    classes: np.ndarray, weights: np.ndarray, guide: Guide, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, int]:
    """Systematically. Each copy's expected number of successors, times their weight, is its own."""
    order = np.argsort(classes, kind="stable")
    order = order[weights[order] > 0]
    is_first = np.diff(classes[order], prepend=-1) != 0
    own = is_first.cumsum() - 1
    totals = np.bincount(own, weights[order])
    wanted = _allocation(classes[order][is_first], totals, guide)
    each = totals / (len(weights) * wanted)
    reach = np.cumsum(weights[order] / totals[own] * (len(weights) * wanted)[own])
    chosen = np.minimum(reach.searchsorted(np.arange(len(weights)) + rng.random()), len(order) - 1)
    return order[chosen], each[own[chosen]], int(np.sum(totals > 1e-3 * guide.chance))


def _allocation(classes: np.ndarray, totals: np.ndarray, guide: Guide) -> np.ndarray:
    """Each class's share of the copies: for exploring, by its weight, and by what came through
    it."""
    # A class with far less weight than the whole event cannot matter.
    parts = [np.sqrt(np.minimum(1.0, totals / max(1e-2 * guide.chance, 1e-80))), np.sqrt(totals)]
    if len(guide.classes):
        places = np.minimum(guide.classes.searchsorted(classes), len(guide.classes) - 1)
        parts.append(np.sqrt(guide.shares[places] * (guide.classes[places] == classes)))
    shares = np.sum([part / part.sum() for part in parts if part.any()], axis=0)
    return np.asarray(shares / shares.sum())


def _came_through(
    classes: np.ndarray, parents: np.ndarray, ended: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The event's weight by the classes that its paths were in, over the years before it."""
    later, found, through = ended[-1], [], []
    for year in range(len(ended) - 2, -1, -1):
        later = np.bincount(parents[year], later, len(later)) * (1 - 1 / PATH_YEARS)
        found.append(classes[year][later > 0])
        through.append(later[later > 0])
        later = later + ended[year]
    return pooled(found, through)


def pooled(classes: list[np.ndarray], weights: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    found, places = np.unique(np.concatenate(classes), return_inverse=True)
    return found, np.bincount(places, np.concatenate(weights), len(found))


def _paths(
    juveniles: np.ndarray, parents: np.ndarray, ended: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    paths, reach = np.full((_PATHS * ended.any(), PATH_YEARS + 1), np.nan), ended.cumsum()
    for path in paths:
        last, copy = divmod(int(reach.searchsorted(rng.random() * reach[-1])), ended.shape[1])
        for back in range(min(last, PATH_YEARS) + 1):
            copy = parents[last - back, copy] if back else copy
            path[PATH_YEARS - back] = juveniles[last - back, copy]
    return paths


def improved(guide: Guide, trials: list[Estimate], size: int) -> Guide:
    """Wider classes if there were too many for the copies, and otherwise what the trials found."""
    chance = float(np.mean([each.chance for each in trials]))
    crowding = max(each.most_classes for each in trials) * _COPIES_A_CLASS / size
    if crowding > 1 and guide.chance:
        return Guide(guide.spread, guide.width * max(1.2, math.sqrt(crowding)), chance)
    classes, through = pooled([each.classes for each in trials], [each.through for each in trials])
    return Guide(guide.spread, guide.width, chance, classes, through)
