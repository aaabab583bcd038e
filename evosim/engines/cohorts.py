"""Exact counts of fish that are alike. A year costs a few draws, whatever the capacity.

A sum of Poisson draws is Poisson, and given that sum, the eggs fall to their layers as a
multinomial. So a year draws its eggs once, their survivors once, and then shares those out.

Each draw of a replicate waits for the one before it, which leaves the processor mostly idle. So the
kernels simulate several replicates side by side, in lanes. A lane has its own stream, and gives
the same result whatever is beside it. A single run is one lane.
"""

import math
from typing import NamedTuple

import numpy as np

from evosim.engines.base import NO_ANSWER, SIMULATED, TOO_MANY_EGGS, Arrays, Engine, History
from evosim.engines.streams import StreamKey
from evosim.jit import inlined, kernel, part
from evosim.model.harvest import catch_chance, harvest_rate
from evosim.model.model import Model, Releases, released_fish
from evosim.model.nurseries import rear
from evosim.model.rates import (
    EGGS_PER_JUVENILE,
    FAILED_RATE,
    MATURITY,
    MOST_EGGS,
    NO_AGE,
    SEA_SURVIVAL,
    SEEN,
    SELECTIVITY,
    VIABILITY,
    C,
    Rates,
    S,
    eggs_per_juvenile,
    rate_of,
    refuse_failed_rate,
    tabulated,
)
from evosim.model.year_map import copy
from evosim.sampling.environment import FORECAST, ON_SIZE, ON_SURVIVAL, OUTCOME
from evosim.sampling.generator import COHORTS, STREAM_WORDS, open_stream
from evosim.sampling.tilting import binomial, poisson
from evosim.scenario import Scenario


class CohortModel(NamedTuple):
    """The part of a `Model` that these kernels need. An age class is one age of one type."""

    rates: Rates
    first_class: np.ndarray  # by type, and one more: type i has the classes from [i] to [i + 1]
    ages: np.ndarray  # by class
    mutates: bool
    has_viability: bool
    is_noisy: bool
    releases: Releases


class Founders(NamedTuple):
    juveniles: np.ndarray  # [type, k]: of year −k
    sizes: np.ndarray  # [k]
    memory: np.ndarray


class CohortState(NamedTuple):
    """The fish of each lane. An axis of years is a ring."""

    streams: np.ndarray  # [lane, :]
    memory: np.ndarray  # [lane, :]
    due: np.ndarray  # [type, year of return, lane]
    adults: np.ndarray  # [class, year of return, lane]: those of `due` that `survival` spares
    size: np.ndarray  # [year of birth, lane]
    alive: np.ndarray  # [type, lane]
    # The rest is work space for one year.
    laid: np.ndarray  # [type, lane]: the expected eggs
    expected: np.ndarray  # [type, lane]: the same, after mutation
    summed: np.ndarray  # [type, lane]: `expected` of this type and those after it
    young: np.ndarray  # [type, lane]
    left: np.ndarray  # by lane: the eggs, and then the survivors that no type has yet
    chance: np.ndarray  # by lane: the harvest rate, and then an egg's survival
    seen: np.ndarray


KEPT = CohortState._fields[:6]  # from one year to the next


class Cohorts(Engine):
    @classmethod
    def objection(cls, scenario: Scenario) -> str | None:
        for name, fish in scenario.types.items():
            if fish.evolves:
                return f"counts fish that are alike, and those of '{name}' differ one by one"
        return None

    def _prepare(self) -> None:
        self._model = cohort_model(self.model)
        self._state = empty_state(self.model, 1)

    def _found(self) -> None:
        found(self._model, founders_of(self.model), self._state, 1, self.key)
        self._simulate(0, 0)

    def _simulate(self, first_year: int, last_year: int) -> None:
        luck, rows = self.luck[np.newaxis], History(*(each[np.newaxis] for each in self.rows))
        ending, year = simulate(self._model, self._state, 1, luck, rows, first_year, last_year)
        if ending != SIMULATED:
            refuse_failed_rate(self.model.scenario, self._state.seen)
            raise self._failure(ending, year)

    def _fish_arrays(self) -> Arrays:
        return dict(zip(KEPT, self._state, strict=False))

    def _restore(self, fish: Arrays, *, is_new_key: bool) -> None:
        self._state = self._state._replace(**{name: fish[name].copy() for name in KEPT})
        if is_new_key:
            open_stream(self._state.streams[0], *self.key, self.year, 0, COHORTS)


def cohort_model(model: Model) -> CohortModel:
    types, mutation = model.scenario.types.values(), model.rates.mutation
    return CohortModel(
        rates=model.rates,
        first_class=np.cumsum([0, *(len(fish.ages) for fish in types)], dtype=np.int64),
        ages=np.array([age for fish in types for age in fish.ages], np.int64),
        mutates=not np.array_equal(mutation, np.eye(len(mutation))),
        has_viability=any(fish.viability is not None for fish in types),
        is_noisy=model.scenario.is_noisy,
        releases=model.releases,
    )


def founders_of(model: Model) -> Founders:
    return Founders(model.whole_founders, model.founder_sizes, model.start_memory)


def empty_state(model: Model, lanes: int) -> CohortState:
    types = len(model.scenario.types)
    classes = sum(len(fish.ages) for fish in model.scenario.types.values())
    ring = 1 << len(model.founder_sizes).bit_length()  # so that a mask finds a year's place
    return CohortState(
        streams=np.zeros((lanes, STREAM_WORDS), np.uint64),
        memory=np.zeros((lanes, len(model.start_memory))),
        due=np.zeros((types, ring, lanes), np.int64),
        adults=np.zeros((classes, ring, lanes), np.int64),
        size=np.ones((ring, lanes)),
        alive=np.zeros((types, lanes), np.int64),
        laid=np.zeros((types, lanes)),
        expected=np.zeros((types, lanes)),
        summed=np.zeros((types + 1, lanes)),
        young=np.zeros((types, lanes), np.int64),
        left=np.zeros(lanes, np.int64),
        chance=np.zeros(lanes),
        seen=np.zeros(SEEN),
    )


@kernel
def found(
    model: CohortModel, founders: Founders, state: CohortState, lanes: int, key: StreamKey
) -> None:
    """Begin the replicates from the key's on, with the cohorts born before year 0."""
    zero = np.int64(0)
    for lane in range(lanes):
        replicate = key.replicate + lane
        open_stream(state.streams[lane], key.seed, key.point, replicate, zero, zero, COHORTS)
        copy(founders.memory, state.memory[lane])
        state.chance[lane] = 0.0
    state.due.fill(0)
    state.adults.fill(0)
    state.alive.fill(0)
    state.seen[FAILED_RATE] = 0
    for years_old in range(len(founders.sizes) - 1, -1, -1):
        state.size[_place(state, -years_old)].fill(founders.sizes[years_old])
        for i in range(len(state.young)):
            state.young[i].fill(founders.juveniles[i, years_old])
            if years_old:  # year 0's own go to sea with its releases
                _mature(model, state, lanes, i, -years_old, state.chance)


@kernel
def simulate(
    model: CohortModel,
    state: CohortState,
    lanes: int,
    luck: np.ndarray,
    rows: History,
    first_year: int,
    last_year: int,
) -> tuple[int, int]:
    """Simulate these years, and say how that ended and when. `luck` and `rows` are by lane."""
    for year in range(first_year, last_year + 1):
        ending = step(model, state, lanes, luck, rows, year)
        if ending != SIMULATED or state.seen[FAILED_RATE]:
            return ending or NO_ANSWER, year
    return SIMULATED, last_year


@inlined
def step(
    model: CohortModel, state: CohortState, lanes: int, luck: np.ndarray, rows: History, year: int
) -> int:
    """One year. Year 0 has only its founders and releases."""
    if year > 0:
        _return(model, state, lanes, rows, year)
        if len(model.rates.harvest) and not _harvest(model, state, lanes, luck, rows, year):
            return NO_ANSWER
        if not _spawn(model, state, lanes, rows, year):
            return TOO_MANY_EGGS
        ending = _nursery(model, state, lanes, luck, rows, year)
        if ending != SIMULATED:
            return ending
        _inherit(state, lanes)
    _introduce(model, state, lanes, rows, year)
    _record(model, state, lanes, rows, year)
    return SIMULATED


@inlined
def _place(state: CohortState, year: int) -> int:
    return year & (len(state.size) - 1)


@inlined
def _return(model: CohortModel, state: CohortState, lanes: int, rows: History, year: int) -> None:
    """Take this year's fish from the sea. Those that reach home stay in `adults`."""
    place = _place(state, year)
    for i in range(len(state.alive)):
        for lane in range(lanes):
            state.alive[i, lane] -= state.due[i, place, lane]
            state.due[i, place, lane] = rows.returns[lane, year, i] = 0
        for k in range(model.first_class[i], model.first_class[i + 1]):
            if tabulated(model.rates, SEA_SURVIVAL, i, model.ages[k], year) != 1:
                _survive_at_sea(model, state, lanes, i, k, year)
            for lane in range(lanes):
                rows.returns[lane, year, i] += state.adults[k, place, lane]


@part
def _survive_at_sea(
    model: CohortModel, state: CohortState, lanes: int, i: int, k: int, year: int
) -> None:
    age, adults = model.ages[k], state.adults[k, _place(state, year)]
    for lane in range(lanes):
        if adults[lane]:
            size = state.size[_place(state, year - age), lane]
            chance = rate_of(model.rates, SEA_SURVIVAL, i, age, year, size, 0.0, state.seen)
            adults[lane] = binomial(state.streams[lane], adults[lane], chance)


@part
def _harvest(
    model: CohortModel, state: CohortState, lanes: int, luck: np.ndarray, rows: History, year: int
) -> bool:
    rates = model.rates
    for lane in range(lanes):
        returns = forecast = outcome = 0.0
        for i in range(len(state.alive)):
            returns += rows.returns[lane, year, i]
            rows.catch[lane, year, i] = 0
        if model.is_noisy:
            forecast, outcome = luck[lane, year, FORECAST], luck[lane, year, OUTCOME]
        rate = harvest_rate(rates.harvest, rates.evaluator, year, returns, forecast, outcome)
        if math.isnan(rate):
            return False
        state.chance[lane] = rate
    for i in range(len(state.alive)):
        for k in range(model.first_class[i], model.first_class[i + 1]):
            age, adults = model.ages[k], state.adults[k, _place(state, year)]
            known = selectivity = tabulated(rates, SELECTIVITY, i, age, year)
            for lane in range(lanes):
                if adults[lane] and state.chance[lane] > 0:
                    if math.isnan(known):
                        size, seen = state.size[_place(state, year - age), lane], state.seen
                        selectivity = rate_of(rates, SELECTIVITY, i, age, year, size, 0.0, seen)
                    chance = catch_chance(state.chance[lane], selectivity)
                    caught = binomial(state.streams[lane], adults[lane], chance)
                    adults[lane] -= caught
                    rows.catch[lane, year, i] += caught
    return True


@inlined
def _spawn(model: CohortModel, state: CohortState, lanes: int, rows: History, year: int) -> bool:
    rates, place = model.rates, _place(state, year)
    for i in range(len(state.alive)):
        for lane in range(lanes):
            state.laid[i, lane] = 0.0
        for k in range(model.first_class[i + 1] - 1, model.first_class[i] - 1, -1):
            age = model.ages[k]
            born = _place(state, year - age)
            each = tabulated(rates, C, i, NO_AGE, year) * tabulated(rates, S, i, age, year)
            each /= rates.survival[i]
            if math.isnan(each):
                _spawn_by_formula(rates, state, lanes, i, k, age, year)
                continue
            for lane in range(lanes):
                state.laid[i, lane] += state.adults[k, place, lane] * each * state.size[born, lane]
    _mutate(model, state, lanes)
    for lane in range(lanes):
        eggs = state.summed[0, lane]
        if not eggs <= MOST_EGGS:
            return False
        if not rates.luck_on_survival:
            state.left[lane] = poisson(state.streams[lane], eggs)
            eggs = state.left[lane]
        rows.eggs[lane, year] = eggs / rates.capacity
    return True


@part
def _spawn_by_formula(
    rates: Rates, state: CohortState, lanes: int, i: int, k: int, age: int, year: int
) -> None:
    for lane in range(lanes):
        spawners = state.adults[k, _place(state, year), lane]
        if spawners:
            size = state.size[_place(state, year - age), lane]
            c = rate_of(rates, C, i, NO_AGE, year, size, 0.0, state.seen)
            s = rate_of(rates, S, i, age, year, size, 0.0, state.seen)
            state.laid[i, lane] += spawners * c * s * size / rates.survival[i]


@inlined
def _mutate(model: CohortModel, state: CohortState, lanes: int) -> None:
    """From the eggs by their mother's type to the same eggs by their own."""
    types = len(state.laid)
    for i in range(types - 1, -1, -1):
        for lane in range(lanes):
            eggs = state.laid[i, lane]
            if model.mutates:
                eggs = 0.0
                for source in range(types):
                    eggs += state.laid[source, lane] * model.rates.mutation[source, i]
            state.expected[i, lane] = eggs
            state.summed[i, lane] = eggs + state.summed[i + 1, lane]


@inlined
def _nursery(
    model: CohortModel, state: CohortState, lanes: int, luck: np.ndarray, rows: History, year: int
) -> int:
    rates, sizes = model.rates, state.size[_place(state, year)]
    for lane in range(lanes):
        eggs, memory = rows.eggs[lane, year], state.memory[lane]
        log_survival, log_size = rear(rates.nursery, eggs, year, rates.parameters, memory)
        if not log_survival <= 0:
            return NO_ANSWER
        if model.is_noisy:
            log_survival += luck[lane, year, ON_SURVIVAL]
            log_size += luck[lane, year, ON_SIZE]
        if not log_size < 700:
            return NO_ANSWER
        rows.log_size[lane, year], state.chance[lane] = log_size, math.exp(log_survival)
        sizes[lane] = math.exp(log_size) if log_size else 1.0
    if model.has_viability:
        _weigh_by_viability(model, state, lanes, rows, year)
    if rates.luck_on_survival:
        return _survive_uncounted(rates, state, lanes, rows, year)
    for lane in range(lanes):
        state.left[lane] = binomial(state.streams[lane], state.left[lane], state.chance[lane])
    return SIMULATED


@part
def _weigh_by_viability(
    model: CohortModel, state: CohortState, lanes: int, rows: History, year: int
) -> None:
    for lane in range(lanes):
        eggs, viable = 0.0, 0.0
        for i in range(len(state.laid)):
            if state.laid[i, lane] > 0 and rows.eggs[lane, year] > 0:
                eggs += state.laid[i, lane]
                x = rows.eggs[lane, year]
                state.laid[i, lane] *= rate_of(
                    model.rates, VIABILITY, i, NO_AGE, year, 1.0, x, state.seen
                )
                viable += state.laid[i, lane]
        state.chance[lane] *= viable / eggs if eggs > 0 else 0.0
    _mutate(model, state, lanes)


@part
def _survive_uncounted(
    rates: Rates, state: CohortState, lanes: int, rows: History, year: int
) -> int:
    for lane in range(lanes):
        mean = rows.eggs[lane, year] * rates.capacity * state.chance[lane]
        if not mean <= MOST_EGGS:
            return TOO_MANY_EGGS
        state.left[lane] = poisson(state.streams[lane], mean)
    return SIMULATED


@inlined
def _inherit(state: CohortState, lanes: int) -> None:
    """A multinomial of the survivors by the expected eggs, as one binomial after another."""
    for i in range(len(state.expected)):
        for lane in range(lanes):
            own, later, left = state.expected[i, lane], state.summed[i + 1, lane], state.left[lane]
            # Draw the rarer side: the complement of a chance near 1 has few digits left.
            rarer = min(own, later)
            drawn = binomial(state.streams[lane], left, rarer / (own + later)) if rarer > 0 else 0
            state.young[i, lane] = drawn if own < later else left - drawn
            state.left[lane] = left - state.young[i, lane]


@inlined
def _introduce(
    model: CohortModel, state: CohortState, lanes: int, rows: History, year: int
) -> None:
    releases = model.releases
    for k in range(len(releases.year)):
        if releases.year[k] > year:
            break
        for lane in range(lanes if releases.year[k] == year else 0):
            i, size = releases.type[k], state.size[_place(state, year), lane]
            eggs = eggs_per_juvenile(model.rates, i, year, size, rows.eggs[lane, year], state.seen)
            state.young[i, lane] += released_fish(releases, k, eggs * size / model.rates.capacity)


@inlined
def _record(model: CohortModel, state: CohortState, lanes: int, rows: History, year: int) -> None:
    """Note the year's juveniles, and send them to sea."""
    sizes = state.size[_place(state, year)]
    for i in range(len(state.alive)):
        known = tabulated(model.rates, EGGS_PER_JUVENILE, i, NO_AGE, year)
        for lane in range(lanes):
            rows.juveniles[lane, year, i] = young = state.young[i, lane]
            eggs, x = known, rows.eggs[lane, year]
            if math.isnan(known):
                eggs = (
                    eggs_per_juvenile(model.rates, i, year, sizes[lane], x, state.seen)
                    if young
                    else 0.0
                )
            rows.density[lane, year, i] = young * sizes[lane] * eggs / model.rates.capacity
            state.chance[lane] = x
        _mature(model, state, lanes, i, year, state.chance)
        for lane in range(lanes):
            rows.alive[lane, year, i] = state.alive[i, lane]
    for k in range(state.memory.shape[1]):
        for lane in range(lanes):
            rows.memory[lane, year, k] = state.memory[lane, k]


@inlined
def _mature(
    model: CohortModel, state: CohortState, lanes: int, i: int, born: int, x: np.ndarray
) -> None:
    """Draw the ages of a type's young, and whom `survival` spares. `x` is by lane."""
    survival, sizes = model.rates.survival[i], state.size[_place(state, born)]
    for k in range(model.first_class[i], model.first_class[i + 1]):
        age = model.ages[k]
        known, place = tabulated(model.rates, MATURITY, i, age, born), _place(state, born + age)
        for lane in range(lanes):
            chance, young = known, state.young[i, lane]
            if math.isnan(known) and young:
                chance = rate_of(
                    model.rates, MATURITY, i, age, born, sizes[lane], x[lane], state.seen
                )
            fish = _thinned(state.streams[lane], young, chance)
            state.young[i, lane] -= fish
            if born + age > 0:  # founders that were due by year 0 are gone
                state.adults[k, place, lane] = _thinned(state.streams[lane], fish, survival)
                state.due[i, place, lane] += fish
                state.alive[i, lane] += fish


@inlined
def _thinned(stream: np.ndarray, fish: int, chance: float) -> int:
    return fish if chance == 1 else _called_binomial(stream, fish, chance)


@part
def _called_binomial(stream: np.ndarray, n: int, p: float) -> int:
    """Most scenarios never draw here, so it is kept out of their loop."""
    return binomial(stream, n, p)
