"""Exact counts of fish that are alike. A year costs a few draws, whatever the capacity.

A sum of Poisson draws is Poisson, and given that sum, the eggs fall to their layers as a
multinomial. So a year draws its eggs once, their survivors once, and then shares those out.
"""

import math
from typing import NamedTuple

import numpy as np

from evosim.dynamics.plan import Plan, Releases
from evosim.dynamics.year_map import copy
from evosim.engines.base import Engine, History
from evosim.engines.life import MOST_EGGS, Life, life_tables, released_fish
from evosim.engines.streams import StreamKey
from evosim.jit import inlined, kernel
from evosim.nurseries.calling import rear
from evosim.sampling.counts import binomial, poisson
from evosim.sampling.generator import COHORTS, new_stream, open_stream
from evosim.scenario import Scenario

PLAYED, TOO_MANY_EGGS, NURSERY_FAILED = range(3)


class Rules(NamedTuple):
    """All that the replicates of one scenario share."""

    life: Life
    first_age: np.ndarray  # by type: where its part of `ages` begins, and where the last one's ends
    ages: np.ndarray  # those that can occur, youngest first
    chance: np.ndarray  # beside `ages`: of returning then, for a fish that has not yet
    mutates: bool
    releases: Releases
    nursery: int
    parameters: np.ndarray
    start_memory: np.ndarray


class Sea(NamedTuple):
    """One replicate's state. Its calendars are rings, indexed by the year that fish are due."""

    stream: np.ndarray
    due_fish: np.ndarray  # [type, year]
    due_eggs: np.ndarray  # [type, year]: the eggs expected of those that will live to spawn
    alive: np.ndarray  # by type
    memory: np.ndarray
    claims: np.ndarray  # by type: this year's expected eggs, after mutation
    later_claims: np.ndarray  # by type: the sum of the claims of the types after it


class Cohorts(Engine):
    def __init__(self, plan: Plan, key: StreamKey, threads: int = 1) -> None:
        super().__init__(plan, key, threads)
        self._rules = make_rules(plan)
        self._sea = make_sea(self._rules)
        found(self._rules, self._sea, *key)
        self._play(0, 0)

    @classmethod
    def objection(cls, scenario: Scenario) -> str | None:
        for name, fish in scenario.types.items():
            if fish.evolves:
                return f"counts fish that are alike, and those of '{name}' differ one by one"
        return None

    def _play(self, first_year: int, last_year: int) -> None:
        end, year = play(self._rules, self._sea, self.effects, self.rows, first_year, last_year)
        if end != PLAYED:
            raise self.too_many_eggs(year) if end == TOO_MANY_EGGS else self.nursery_failed(year)


def make_rules(plan: Plan) -> Rules:
    life = life_tables(plan)
    types, ages = np.nonzero(life.share)
    not_yet_due = np.cumsum(life.share[:, ::-1], axis=1)[:, ::-1]
    return Rules(
        life=life,
        first_age=np.searchsorted(types, np.arange(len(life.share) + 1)),
        ages=ages.copy(),
        chance=life.share[types, ages] / not_yet_due[types, ages],
        mutates=not np.array_equal(life.mutation, np.eye(len(life.share))),
        releases=plan.releases,
        nursery=plan.rule.nursery,
        parameters=plan.rule.parameters,
        start_memory=plan.start_memory,
    )


def make_sea(rules: Rules) -> Sea:
    types, ages = rules.life.share.shape
    ring = 1 << (ages - 1).bit_length()  # a power of two, so that a mask finds a year's place
    return Sea(
        stream=new_stream(),
        due_fish=np.zeros((types, ring), np.int64),
        due_eggs=np.zeros((types, ring)),
        alive=np.zeros(types, np.int64),
        memory=rules.start_memory.copy(),
        claims=np.zeros(types),
        later_claims=np.zeros(types),
    )


@kernel
def found(rules: Rules, sea: Sea, seed: int, point: int, replicate: int) -> None:
    """Begin a replicate, with the cohorts born before year 0. It has one stream for all years."""
    open_stream(sea.stream, seed, point, replicate, np.int64(0), np.int64(0), COHORTS)
    copy(rules.start_memory, sea.memory)
    founders = rules.life.founders
    for i in range(len(founders)):
        sea.alive[i] = 0
        for place in range(sea.due_fish.shape[1]):
            sea.due_fish[i, place], sea.due_eggs[i, place] = 0, 0.0
        for years_old in range(1, founders.shape[1]):
            _go_to_sea(rules, sea, i, founders[i, years_old], -years_old, 1.0)


@kernel
def play(
    rules: Rules, sea: Sea, effects: np.ndarray, rows: History, first_year: int, last_year: int
) -> tuple[int, int]:
    """Play these years and fill their rows. Returns how that ended, and in which year."""
    life, releases = rules.life, rules.releases
    types, release = len(life.worth), 0
    while release < len(releases.year) and releases.year[release] < first_year:
        release += 1
    for year in range(first_year, last_year + 1):
        log_size = 0.0
        if year == 0:
            for i in range(types):
                rows.juveniles[0, i] = life.founders[i, 0]
        else:
            expected = _come_home(rules, sea, year)
            if not expected <= MOST_EGGS:
                return TOO_MANY_EGGS, year
            eggs = poisson(sea.stream, expected)
            rows.eggs[year] = crowding = eggs / life.capacity
            log_survival, log_size = rear(rules.nursery, crowding, rules.parameters, sea.memory)
            log_size += effects[year]
            if not (log_survival <= 0 and log_size < 700):
                return NURSERY_FAILED, year
            _share_out(sea, binomial(sea.stream, eggs, math.exp(log_survival)), rows, year)
        while release < len(releases.year) and releases.year[release] == year:
            added = released_fish(life, releases, release, log_size)
            rows.juveniles[year, releases.type[release]] += added
            release += 1
        _leave_nursery(rules, sea, rows, year, log_size)
    return PLAYED, last_year


@inlined
def _come_home(rules: Rules, sea: Sea, year: int) -> float:
    """Take this year's fish from the sea, and set the claims. Returns the eggs expected."""
    place, types = year & (sea.due_fish.shape[1] - 1), len(sea.alive)
    total = 0.0
    for i in range(types - 1, -1, -1):
        claim = sea.due_eggs[i, place]
        if rules.mutates:
            claim = 0.0
            for source in range(types):
                claim += sea.due_eggs[source, place] * rules.life.mutation[source, i]
        sea.claims[i], sea.later_claims[i] = claim, total
        total += claim
    for i in range(types):
        sea.alive[i] -= sea.due_fish[i, place]
        sea.due_fish[i, place], sea.due_eggs[i, place] = 0, 0.0
    return total


@inlined
def _share_out(sea: Sea, survivors: int, rows: History, year: int) -> None:
    """A multinomial by the claims, as one binomial after another."""
    for i in range(len(sea.claims)):
        own, later = sea.claims[i], sea.later_claims[i]
        # Draw the rarer side: the complement of a chance near 1 has few digits left.
        rarer = min(own, later)
        drawn = binomial(sea.stream, survivors, rarer / (own + later)) if rarer > 0 else 0
        taken = drawn if own < later else survivors - drawn
        rows.juveniles[year, i] = taken
        survivors -= taken


@inlined
def _leave_nursery(rules: Rules, sea: Sea, rows: History, year: int, log_size: float) -> None:
    life, size = rules.life, math.exp(log_size) if log_size else 1.0
    for i in range(len(sea.alive)):
        juveniles = rows.juveniles[year, i]
        _go_to_sea(rules, sea, i, int(juveniles), year, size)
        rows.density[year, i] = juveniles * size * life.worth[i] / life.capacity
        rows.alive[year, i] = sea.alive[i]
    rows.log_size[year] = log_size
    for k in range(len(sea.memory)):
        rows.memory[year, k] = sea.memory[k]


@inlined
def _go_to_sea(rules: Rules, sea: Sea, i: int, juveniles: int, born: int, size: float) -> None:
    """Draw a cohort's ages, and who will live to spawn, and enter them in the calendars."""
    survival, last = rules.life.survival[i], rules.first_age[i + 1] - 1
    for k in range(rules.first_age[i], last + 1):
        fish = juveniles if k == last else binomial(sea.stream, juveniles, rules.chance[k])
        juveniles -= fish
        age = rules.ages[k]
        if born + age > 0:  # founders that were due by year 0 are gone
            place = (born + age) & (sea.due_fish.shape[1] - 1)
            spawners = fish if survival == 1 else binomial(sea.stream, fish, survival) / survival
            sea.due_eggs[i, place] += spawners * rules.life.fecundity[i, age] * size
            sea.due_fish[i, place] += fish
            sea.alive[i] += fish
