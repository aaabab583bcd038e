"""Exact counts of fish that are alike. A year costs a few draws, whatever the capacity.

A sum of Poisson draws is Poisson, and given that sum, the eggs fall to their layers as a
multinomial. So a year draws its eggs once, their survivors once, and then shares those out.

Each draw of a replicate waits for the one before it, which leaves the processor mostly idle. So the
kernels play several replicates side by side, in lanes. A lane has its own stream, and gives the
same result whatever is beside it. A single run is one lane.
"""

import math
from typing import NamedTuple

import numpy as np

from evosim.engines.base import Engine, History
from evosim.engines.streams import StreamKey
from evosim.jit import inlined, kernel, part
from evosim.model.life import MOST_EGGS, Life, life_tables, released_fish
from evosim.model.nurseries.calling import rear
from evosim.model.plan import Plan, Releases
from evosim.model.year_map import copy
from evosim.sampling.counts import binomial, poisson
from evosim.sampling.generator import COHORTS, STREAM_WORDS, open_stream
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
    """The state of each lane. The calendars are rings, indexed by the year that fish are due."""

    streams: np.ndarray  # [lane, :]
    memory: np.ndarray  # [lane, :]
    due_fish: np.ndarray  # [type, year, lane]
    due_eggs: np.ndarray  # [type, year, lane]: the eggs expected of those that will live to spawn
    alive: np.ndarray  # [type, lane]
    # The rest is work space for one year.
    claims: np.ndarray  # [type, lane]: the expected eggs, after mutation
    summed_claims: np.ndarray  # [type, lane]: of this type and those after it
    young: np.ndarray  # [type, lane]
    left: np.ndarray  # by lane: the eggs, and then the survivors that no type has yet
    survival: np.ndarray  # by lane
    size: np.ndarray  # by lane


class Cohorts(Engine):
    def __init__(self, plan: Plan, key: StreamKey, threads: int = 1) -> None:
        super().__init__(plan, key, threads)
        self._rules = make_rules(plan)
        self._sea = make_sea(self._rules, 1)
        found(self._rules, self._sea, 1, key)
        self._play(0, 0)

    @classmethod
    def objection(cls, scenario: Scenario) -> str | None:
        for name, fish in scenario.types.items():
            if fish.evolves:
                return f"counts fish that are alike, and those of '{name}' differ one by one"
        return None

    def _play(self, first_year: int, last_year: int) -> None:
        effects, rows = self.effects[np.newaxis], History(*(each[np.newaxis] for each in self.rows))
        end, year = play(self._rules, self._sea, 1, effects, rows, first_year, last_year)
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


def make_sea(rules: Rules, lanes: int) -> Sea:
    types, ages = rules.life.share.shape
    ring = 1 << (ages - 1).bit_length()  # a power of two, so that a mask finds a year's place
    return Sea(
        streams=np.zeros((lanes, STREAM_WORDS), np.uint64),
        memory=np.zeros((lanes, len(rules.start_memory))),
        due_fish=np.zeros((types, ring, lanes), np.int64),
        due_eggs=np.zeros((types, ring, lanes)),
        alive=np.zeros((types, lanes), np.int64),
        claims=np.zeros((types, lanes)),
        summed_claims=np.zeros((types + 1, lanes)),
        young=np.zeros((types, lanes), np.int64),
        left=np.zeros(lanes, np.int64),
        survival=np.zeros(lanes),
        size=np.zeros(lanes),
    )


@kernel
def found(rules: Rules, sea: Sea, lanes: int, key: StreamKey) -> None:
    """Begin the replicates from the key's on, with the cohorts born before year 0."""
    founders, zero = rules.life.founders, np.int64(0)
    for lane in range(lanes):
        replicate = key.replicate + lane
        open_stream(sea.streams[lane], key.seed, key.point, replicate, zero, zero, COHORTS)
        copy(rules.start_memory, sea.memory[lane])
        sea.size[lane] = 1.0
    sea.due_fish.fill(0)
    sea.due_eggs.fill(0.0)
    sea.alive.fill(0)
    for years_old in range(founders.shape[1] - 1, -1, -1):
        for i in range(len(founders)):
            sea.young[i].fill(founders[i, years_old])
            if years_old:  # year 0's own go to sea with its releases
                _go_to_sea(rules, sea, lanes, i, -years_old)


@kernel
def play(
    rules: Rules,
    sea: Sea,
    lanes: int,
    effects: np.ndarray,
    rows: History,
    first_year: int,
    last_year: int,
) -> tuple[int, int]:
    """Play these years, and return how that ended and when. `effects` and `rows` are by lane."""
    life, releases, release = rules.life, rules.releases, 0
    while release < len(releases.year) and releases.year[release] < first_year:
        release += 1
    for year in range(first_year, last_year + 1):
        if year > 0:
            _come_home(rules, sea, lanes, year)
            if not _spawn(sea, lanes):
                return TOO_MANY_EGGS, year
            if not _rear(rules, sea, lanes, effects, rows, year):
                return NURSERY_FAILED, year
            _share_out(sea, lanes)
        while release < len(releases.year) and releases.year[release] == year:
            for lane in range(lanes):
                added = released_fish(life, releases, release, rows.log_size[lane, year])
                sea.young[releases.type[release], lane] += added
            release += 1
        _leave_nursery(rules, sea, lanes, rows, year)
    return PLAYED, last_year


@inlined
def _come_home(rules: Rules, sea: Sea, lanes: int, year: int) -> None:
    """Take this year's fish from the sea, and set the claims."""
    place, types = year & (sea.due_fish.shape[1] - 1), len(sea.alive)
    for i in range(types - 1, -1, -1):
        for lane in range(lanes):
            claim = sea.due_eggs[i, place, lane]
            if rules.mutates:
                claim = 0.0
                for source in range(types):
                    claim += sea.due_eggs[source, place, lane] * rules.life.mutation[source, i]
            sea.claims[i, lane] = claim
            sea.summed_claims[i, lane] = claim + sea.summed_claims[i + 1, lane]
    for i in range(types):
        for lane in range(lanes):
            sea.alive[i, lane] -= sea.due_fish[i, place, lane]
            sea.due_fish[i, place, lane], sea.due_eggs[i, place, lane] = 0, 0.0


@inlined
def _spawn(sea: Sea, lanes: int) -> bool:
    for lane in range(lanes):
        if not sea.summed_claims[0, lane] <= MOST_EGGS:
            return False
        sea.left[lane] = poisson(sea.streams[lane], sea.summed_claims[0, lane])
    return True


@inlined
def _rear(
    rules: Rules, sea: Sea, lanes: int, effects: np.ndarray, rows: History, year: int
) -> bool:
    for lane in range(lanes):
        rows.eggs[lane, year] = eggs = sea.left[lane] / rules.life.capacity
        log_survival, log_size = rear(rules.nursery, eggs, rules.parameters, sea.memory[lane])
        rows.log_size[lane, year] = log_size = log_size + effects[lane, year]
        if not (log_survival <= 0 and log_size < 700):
            return False
        sea.survival[lane] = math.exp(log_survival)
        sea.size[lane] = math.exp(log_size) if log_size else 1.0
    for lane in range(lanes):
        sea.left[lane] = binomial(sea.streams[lane], sea.left[lane], sea.survival[lane])
    return True


@inlined
def _share_out(sea: Sea, lanes: int) -> None:
    """A multinomial of the survivors by the claims, as one binomial after another."""
    for i in range(len(sea.claims)):
        for lane in range(lanes):
            own, later, left = sea.claims[i, lane], sea.summed_claims[i + 1, lane], sea.left[lane]
            # Draw the rarer side: the complement of a chance near 1 has few digits left.
            rarer = min(own, later)
            drawn = binomial(sea.streams[lane], left, rarer / (own + later)) if rarer > 0 else 0
            sea.young[i, lane] = drawn if own < later else left - drawn
            sea.left[lane] = left - sea.young[i, lane]


@inlined
def _leave_nursery(rules: Rules, sea: Sea, lanes: int, rows: History, year: int) -> None:
    life = rules.life
    for i in range(len(sea.alive)):
        for lane in range(lanes):
            rows.juveniles[lane, year, i] = young = sea.young[i, lane]
            rows.density[lane, year, i] = young * sea.size[lane] * life.worth[i] / life.capacity
        _go_to_sea(rules, sea, lanes, i, year)
        for lane in range(lanes):
            rows.alive[lane, year, i] = sea.alive[i, lane]
    for k in range(sea.memory.shape[1]):
        for lane in range(lanes):
            rows.memory[lane, year, k] = sea.memory[lane, k]


@inlined
def _go_to_sea(rules: Rules, sea: Sea, lanes: int, i: int, born: int) -> None:
    """Draw the ages of a type's young, and who will live to spawn, and fill in the calendars."""
    survival = rules.life.survival[i]
    for k in range(rules.first_age[i], rules.first_age[i + 1]):
        age, chance = rules.ages[k], rules.chance[k]
        place = (born + age) & (sea.due_fish.shape[1] - 1)
        eggs = rules.life.fecundity[i, age] / survival
        for lane in range(lanes):
            fish = _thinned(sea.streams[lane], sea.young[i, lane], chance)
            sea.young[i, lane] -= fish
            if born + age > 0:  # founders that were due by year 0 are gone
                spawners = _thinned(sea.streams[lane], fish, survival)
                sea.due_eggs[i, place, lane] += spawners * eggs * sea.size[lane]
                sea.due_fish[i, place, lane] += fish
                sea.alive[i, lane] += fish


@inlined
def _thinned(stream: np.ndarray, fish: int, chance: float) -> int:
    return fish if chance == 1 else _called_binomial(stream, fish, chance)


@part
def _called_binomial(stream: np.ndarray, n: int, p: float) -> int:
    """Most scenarios never draw here, so it is kept out of their loop."""
    return binomial(stream, n, p)
