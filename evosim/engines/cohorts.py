"""Exact counts of fish that are alike. A year costs a few draws, whatever the capacity.

A sum of Poisson draws is Poisson, and given that sum, the eggs fall to their layers as a
multinomial. So a year draws its eggs once, their survivors once, and then shares those out.

The kernels simulate several replicates side by side, in lanes, so that one instruction serves many.
A lane has its own stream, and gives the same result whatever is beside it. A single run is one
lane. Counts are whole numbers held as floats, which vector instructions take.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from evosim.engines.base import (
    NO_ANSWER,
    SIMULATED,
    TOO_MANY_EGGS,
    Arrays,
    Engine,
    History,
    empty_history,
)
from evosim.jit import apart, inlined, part, vectorised
from evosim.jit.loops import aligned_zeros, copy, exp, fill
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
from evosim.sampling.environment import FORECAST, ON_SIZE, ON_SURVIVAL, OUTCOME
from evosim.sampling.generator import COHORTS, StreamKey, open_stream
from evosim.sampling.lanes import Streams, binomials, new_streams, poissons
from evosim.scenario import Scenario

# True, or None if no rate varies by lane and nothing befalls adults: that is then not compiled.
Extras = bool | None
Asked = tuple[int, int, int, int, int]  # a rate, a type, an age, the year and the year of birth


class CohortModel(NamedTuple):
    """The part of a `Model` that these kernels need. An age class is one age of one type."""

    rates: Rates
    first_class: np.ndarray  # by type, and one more: type i has the classes from [i] to [i + 1]
    ages: np.ndarray  # by class
    releases: Releases
    founders: np.ndarray  # [type, k]: the juveniles of year −k
    founder_sizes: np.ndarray  # [k]
    start_memory: np.ndarray
    has_viability: bool
    extras: Extras


class CohortState(NamedTuple):
    """The fish of each lane. An axis of years is a ring."""

    streams: Streams
    memory: np.ndarray  # [lane, :]
    due: np.ndarray  # [type, year of return, lane]
    adults: np.ndarray  # [class, year of return, lane]: those of `due` that `survival` spares
    size: np.ndarray  # [year of birth, lane]
    # The rest is work space for one year.
    by_type: np.ndarray  # [LAID … YOUNG, type, lane]
    by_lane: np.ndarray  # [LEFT … DRAWN, lane]
    seen: np.ndarray


KEPT = ("memory", "due", "adults", "size")  # from one year to the next
# The expected eggs; the same after mutation; that of a type and all after it; and the juveniles.
LAID, EXPECTED, SUMMED, YOUNG = range(4)
# The eggs, and then the survivors that no type has yet; the eggs over the capacity; the harvest
# rate, and then an egg's survival; any other rate; and a draw.
LEFT, EGG_DENSITY, CHANCE, RATE, DRAWN = range(5)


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
        self._simulate(0, 0)

    def _simulate(self, first_year: int, last_year: int) -> None:
        luck, rows = self.luck[..., np.newaxis], History(*(c[..., np.newaxis] for c in self.rows))
        years = int(first_year), int(last_year)
        ending, year = simulate(self._model, self._state, 1, luck, rows, self.key, years)
        if ending != SIMULATED:
            refuse_failed_rate(self.model.scenario, self._state.seen)
            raise self._failure(ending, year)

    def _fish_arrays(self) -> Arrays:
        arrays = {name: getattr(self._state, name) for name in KEPT}
        return arrays | {"streams": self._state.streams.states}

    def _restore(self, fish: Arrays, *, is_new_key: bool) -> None:
        for name, array in self._fish_arrays().items():
            array[...] = fish[name].reshape(array.shape)
        if is_new_key:
            open_stream(self._state.streams.states[:, 0], *self.key, self.year, 0, COHORTS)


def cohort_model(model: Model) -> CohortModel:
    types, rates = model.scenario.types.values(), model.rates
    losses = rates.table[..., [SEA_SURVIVAL, VIABILITY]]
    is_plain = not (np.isnan(rates.table).any() or (losses != 1).any() or len(rates.harvest))
    return CohortModel(
        rates=rates,
        first_class=np.cumsum([0, *(len(fish.ages) for fish in types)], dtype=np.int64),
        ages=np.array([age for fish in types for age in fish.ages], np.int64),
        releases=model.releases,
        founders=model.whole_founders.astype(float),
        founder_sizes=model.founder_sizes,
        start_memory=model.start_memory,
        has_viability=any(fish.viability is not None for fish in types),
        extras=None if is_plain else True,
    )


def empty_state(model: Model, lanes: int) -> CohortState:
    types = len(model.scenario.types)
    classes = sum(len(fish.ages) for fish in model.scenario.types.values())
    ring = 1 << len(model.founder_sizes).bit_length()  # so that a mask finds a year's place
    return CohortState(
        streams=new_streams(lanes),
        memory=np.zeros((lanes, len(model.start_memory))),
        due=aligned_zeros(types, ring, lanes),
        adults=aligned_zeros(classes, ring, lanes),
        size=aligned_zeros(ring, lanes),
        by_type=aligned_zeros(YOUNG + 1, types + 1, lanes),
        by_lane=aligned_zeros(DRAWN + 1, lanes),
        seen=np.zeros(SEEN),
    )


def empty_rows(model: Model, lanes: int, kept: Collection[str] = ()) -> History:
    """A history by lane. The columns that are not `kept` hold only the latest year."""
    shapes = (
        (model.scenario.years + 1 if name in kept else 1, *column.shape[1:], lanes)
        for name, column in empty_history(model, 0)._asdict().items()
    )
    return History(*(aligned_zeros(*shape) for shape in shapes))


@apart
def simulate(
    model: CohortModel,
    state: CohortState,
    lanes: int,
    luck: np.ndarray,
    rows: History,
    key: StreamKey,
    years: tuple[int, int],
) -> tuple[int, int]:
    """Simulate from the first of the years to the last, and say how that ended and when.

    Year 0 begins the replicates from the key's on. `luck` and `rows` have a last axis of lanes, and
    in any of them a single row can serve for all years.
    """
    if years[0] == 0:
        _found(model, state, lanes, key)
    for year in range(years[0], years[1] + 1):
        ending = step(model, state, lanes, luck[year % len(luck)], rows, year, model.extras)
        if ending != SIMULATED or state.seen[FAILED_RATE]:
            return ending or NO_ANSWER, year
    return SIMULATED, years[1]


@inlined
def step(
    model: CohortModel,
    state: CohortState,
    lanes: int,
    luck: np.ndarray,
    rows: History,
    year: int,
    extras: Extras,
) -> int:
    """One year. Year 0 has only its founders and releases."""
    if year > 0:
        if extras is not None:
            _survive_at_sea(model, state, lanes, year)
        _return(model, state, lanes, rows, year)
        if extras is not None and not _harvest(model, state, lanes, luck, rows, year):
            return NO_ANSWER
        if not _spawn(model, state, lanes, rows, year):
            return TOO_MANY_EGGS
        if not _nursery(model.rates, state, lanes, luck, rows, year):
            return NO_ANSWER
        if extras is not None and model.has_viability:
            _weigh_by_viability(model, state, lanes, year)
        if not _draw_survivors(model.rates, state, lanes):
            return TOO_MANY_EGGS
        _inherit(state, lanes)
    _introduce(model, state, lanes, year)
    _record(model, state, lanes, rows, year)
    return SIMULATED


@inlined
def _place(size: np.ndarray, year: int) -> int:
    return year & (len(size) - 1)


@inlined
def _found(model: CohortModel, state: CohortState, lanes: int, key: StreamKey) -> None:
    """Add the cohorts born before year 0. That year's own go to sea with its releases."""
    for lane in range(lanes):
        stream = state.streams.states[:, lane]
        open_stream(stream, key.seed, key.point, key.replicate + lane, 0, 0, COHORTS)
        copy(model.start_memory, state.memory[lane])
    for place in range(len(state.size)):
        for k in range(len(state.adults)):
            fill(state.adults[k, place], 0.0)
        for i in range(len(state.due)):
            fill(state.due[i, place], 0.0)
    fill(state.by_lane[EGG_DENSITY], 0.0)
    state.seen[FAILED_RATE] = 0
    for years_old in range(len(model.founder_sizes) - 1, -1, -1):
        fill(state.size[_place(state.size, -years_old)], model.founder_sizes[years_old])
        for i in range(len(state.due)):
            fill(state.by_type[YOUNG, i], model.founders[i, years_old])
            if years_old:
                _mature(model, state, lanes, i, -years_old)


@inlined
def _look_up(
    rates: Rates, state: CohortState, lanes: int, asked: Asked, fish: np.ndarray, extras: Extras
) -> None:
    """Fill `by_lane[RATE]`. A formula is not asked in a lane with no `fish`, which gets 0."""
    known = tabulated(rates, asked[0], asked[1], asked[2], asked[3])
    fill(state.by_lane[RATE], known)
    if extras is not None and math.isnan(known):
        _by_formula(rates, state, lanes, asked, fish)


@apart
def _by_formula(
    rates: Rates, state: CohortState, lanes: int, asked: Asked, fish: np.ndarray
) -> None:
    rate, i, age, year, born = asked
    for lane in range(lanes):
        size = 1.0 if rate == VIABILITY else state.size[_place(state.size, born), lane]
        x, value = state.by_lane[EGG_DENSITY, lane] if born == year else 0.0, 0.0
        if fish[lane] > 0 and rate == EGGS_PER_JUVENILE:
            value = eggs_per_juvenile(rates, i, year, size, x, state.seen)
        elif fish[lane] > 0 and (rate != VIABILITY or x > 0):
            value = rate_of(rates, rate, i, age, year, size, x, state.seen)
        state.by_lane[RATE, lane] = value


@part
def _survive_at_sea(model: CohortModel, state: CohortState, lanes: int, year: int) -> None:
    for i in range(len(state.due)):
        for k in range(model.first_class[i], model.first_class[i + 1]):
            age, adults = model.ages[k], state.adults[k, _place(state.size, year)]
            if tabulated(model.rates, SEA_SURVIVAL, i, age, year) != 1:
                asked = SEA_SURVIVAL, i, age, year, year - age
                _look_up(model.rates, state, lanes, asked, adults, True)
                chance = state.by_lane[RATE]
                binomials(state.streams, lanes, adults, chance, state.by_lane[DRAWN])
                copy(state.by_lane[DRAWN], adults)


@inlined
def _return(model: CohortModel, state: CohortState, lanes: int, rows: History, year: int) -> None:
    """Take this year's fish from the sea. Those that reach home stay in `adults`."""
    place, returns = _place(state.size, year), rows.returns[year % len(rows.returns)]
    for i in range(len(state.due)):
        fill(state.due[i, place], 0.0)
        fill(returns[i], 0.0)
        for k in range(model.first_class[i], model.first_class[i + 1]):
            _add(returns[i], 1.0, state.adults[k, place], lanes)


@vectorised
def _add(total: np.ndarray, factor: float, values: np.ndarray, lanes: int) -> None:
    for lane in range(lanes):
        total[lane] += factor * values[lane]


@vectorised
def _multiply(product: np.ndarray, values: np.ndarray, lanes: int) -> None:
    for lane in range(lanes):
        product[lane] *= values[lane]


@part
def _harvest(
    model: CohortModel, state: CohortState, lanes: int, luck: np.ndarray, rows: History, year: int
) -> bool:
    """False if the rule gives no rate."""
    rates, rate, caught = model.rates, state.by_lane[CHANCE], state.by_lane[DRAWN]
    if not len(rates.harvest):
        return True
    fill(rate, 0.0)
    for i in range(len(state.due)):
        _add(rate, 1.0, rows.returns[year % len(rows.returns), i], lanes)
    for lane in range(lanes):
        forecast, outcome = luck[FORECAST, lane], luck[OUTCOME, lane]
        rate[lane] = harvest_rate(
            rates.harvest, rates.evaluator, year, rate[lane], forecast, outcome
        )
        if math.isnan(rate[lane]):
            return False
    for i in range(len(state.due)):
        catch = rows.catch[year % len(rows.catch), i]
        fill(catch, 0.0)
        for k in range(model.first_class[i], model.first_class[i + 1]):
            age, adults = model.ages[k], state.adults[k, _place(state.size, year)]
            copy(adults, caught)
            _multiply(caught, rate, lanes)  # no selectivity is asked for where nobody fishes
            _look_up(rates, state, lanes, (SELECTIVITY, i, age, year, year - age), caught, True)
            chance = state.by_lane[RATE]
            for lane in range(lanes):
                chance[lane] = catch_chance(rate[lane], chance[lane])
            binomials(state.streams, lanes, adults, chance, caught)
            _add(adults, -1.0, caught, lanes)
            _add(catch, 1.0, caught, lanes)
    return True


@inlined
def _spawn(model: CohortModel, state: CohortState, lanes: int, rows: History, year: int) -> bool:
    """False if the eggs are too many to count."""
    rates, eggs = model.rates, state.by_lane[DRAWN]
    for i in range(len(state.due)):
        fill(state.by_type[LAID, i], 0.0)
        for k in range(model.first_class[i], model.first_class[i + 1]):
            age, spawners = model.ages[k], state.adults[k, _place(state.size, year)]
            copy(spawners, eggs)
            _multiply(eggs, state.size[_place(state.size, year - age)], lanes)
            for rate in range(C, S + 1):
                asked = rate, i, age if rate == S else NO_AGE, year, year - age
                _look_up(rates, state, lanes, asked, spawners, model.extras)
                _multiply(eggs, state.by_lane[RATE], lanes)
            _add(state.by_type[LAID, i], 1 / rates.survival[i], eggs, lanes)
    _mutate(rates.mutation, state.by_type, lanes)
    eggs, density = state.by_lane[LEFT], state.by_lane[EGG_DENSITY]
    if not _are_at_most(state.by_type[SUMMED, 0], MOST_EGGS, lanes):
        return False
    if rates.luck_on_survival:
        copy(state.by_type[SUMMED, 0], eggs)
    else:
        poissons(state.streams, lanes, state.by_type[SUMMED, 0], eggs)
    for lane in range(lanes):
        density[lane] = eggs[lane] / rates.capacity
    copy(density, rows.eggs[year % len(rows.eggs)])
    return True


@vectorised
def _are_at_most(values: np.ndarray, most: float, lanes: int) -> bool:
    within = 0
    for lane in range(lanes):
        within += values[lane] <= most
    return within == lanes


@apart
def _mutate(mutation: np.ndarray, by_type: np.ndarray, lanes: int) -> None:
    """From the eggs by their mother's type to the same eggs by their own."""
    for i in range(len(mutation) - 1, -1, -1):
        fill(by_type[EXPECTED, i], 0.0)
        for source in range(len(mutation)):
            if mutation[source, i]:
                _add(by_type[EXPECTED, i], mutation[source, i], by_type[LAID, source], lanes)
        copy(by_type[SUMMED, i + 1], by_type[SUMMED, i])
        _add(by_type[SUMMED, i], 1.0, by_type[EXPECTED, i], lanes)


@inlined
def _nursery(
    rates: Rates, state: CohortState, lanes: int, luck: np.ndarray, rows: History, year: int
) -> bool:
    """Each egg's chance and each survivor's size. False if the nursery has no answer."""
    eggs, chance = state.by_lane[EGG_DENSITY], state.by_lane[CHANCE]
    sizes = state.size[_place(state.size, year)]
    for lane in range(lanes):
        memory = state.memory[lane]
        chance[lane], sizes[lane] = rear(rates.nursery, eggs[lane], year, rates.parameters, memory)
    _add(sizes, 1.0, luck[ON_SIZE], lanes)
    if not (_are_at_most(chance, 0.0, lanes) and _are_at_most(sizes, 700.0, lanes)):
        return False
    _add(chance, 1.0, luck[ON_SURVIVAL], lanes)
    copy(sizes, rows.log_size[year % len(rows.log_size)])
    _exponentiate(sizes, lanes)
    _exponentiate(chance, lanes)
    return True


@vectorised
def _exponentiate(values: np.ndarray, lanes: int) -> None:
    zeros = 0
    for lane in range(lanes):
        zeros += values[lane] == 0
    if zeros == lanes:  # as the log sizes of most nurseries are
        fill(values, 1.0)
        return
    for lane in range(lanes):
        values[lane] = exp(values[lane])


@part
def _weigh_by_viability(model: CohortModel, state: CohortState, lanes: int, year: int) -> None:
    before, after = state.by_lane[DRAWN], state.by_type[SUMMED, 0]
    copy(after, before)
    for i in range(len(state.due)):
        laid, asked = state.by_type[LAID, i], (VIABILITY, i, NO_AGE, year, year)
        _look_up(model.rates, state, lanes, asked, laid, True)
        _multiply(laid, state.by_lane[RATE], lanes)
    _mutate(model.rates.mutation, state.by_type, lanes)
    for lane in range(lanes):
        state.by_lane[CHANCE, lane] *= after[lane] / before[lane] if before[lane] > 0 else 0.0


@inlined
def _draw_survivors(rates: Rates, state: CohortState, lanes: int) -> bool:
    """False if they are too many to count."""
    left, chance, eggs = state.by_lane[LEFT], state.by_lane[CHANCE], state.by_lane[DRAWN]
    copy(left, eggs)
    if not rates.luck_on_survival:
        binomials(state.streams, lanes, eggs, chance, left)
        return True
    _multiply(eggs, chance, lanes)
    if not _are_at_most(eggs, MOST_EGGS, lanes):
        return False
    poissons(state.streams, lanes, eggs, left)
    return True


@inlined
def _inherit(state: CohortState, lanes: int) -> None:
    """A multinomial of the survivors by the expected eggs, as one binomial after another."""
    left, chance, last = state.by_lane[LEFT], state.by_lane[RATE], len(state.due) - 1
    for i in range(last):
        own, later = state.by_type[EXPECTED, i], state.by_type[SUMMED, i + 1]
        young = state.by_type[YOUNG, i]
        # Draw the rarer side: the complement of a chance near 1 has few digits left.
        for lane in range(lanes):
            rarer = own[lane] if own[lane] < later[lane] else later[lane]
            chance[lane] = rarer / (own[lane] + later[lane]) if rarer > 0 else 0.0
        binomials(state.streams, lanes, left, chance, young)
        for lane in range(lanes):
            drawn, both = young[lane], left[lane]
            young[lane] = drawn if own[lane] < later[lane] else both - drawn
        _add(left, -1.0, young, lanes)
    copy(left, state.by_type[YOUNG, last])


@inlined
def _introduce(model: CohortModel, state: CohortState, lanes: int, year: int) -> None:
    releases, rates, sizes = model.releases, model.rates, state.size[_place(state.size, year)]
    for k in range(len(releases.year)):
        if releases.year[k] > year:
            break
        if releases.year[k] == year:
            asked = EGGS_PER_JUVENILE, releases.type[k], NO_AGE, year, year
            _look_up(rates, state, lanes, asked, sizes, model.extras)
            eggs = state.by_lane[RATE]
            for lane in range(lanes):
                fish = released_fish(releases, k, eggs[lane] * sizes[lane] / rates.capacity)
                state.by_type[YOUNG, releases.type[k], lane] += fish


@inlined
def _record(model: CohortModel, state: CohortState, lanes: int, rows: History, year: int) -> None:
    """Note the year's juveniles, and send them to sea."""
    rates, sizes = model.rates, state.size[_place(state.size, year)]
    for i in range(len(state.due)):
        young, density, alive = (
            state.by_type[YOUNG, i],
            rows.density[year % len(rows.density), i],
            rows.alive[year % len(rows.alive), i],
        )
        copy(young, rows.juveniles[year % len(rows.juveniles), i])
        asked = EGGS_PER_JUVENILE, i, NO_AGE, year, year
        _look_up(rates, state, lanes, asked, young, model.extras)
        eggs = state.by_lane[RATE]
        for lane in range(lanes):
            density[lane] = young[lane] * sizes[lane] * eggs[lane] / rates.capacity
        _mature(model, state, lanes, i, year)
        fill(alive, 0.0)
        for age in range(1, model.ages[model.first_class[i + 1] - 1] + 1):
            _add(alive, 1.0, state.due[i, _place(state.size, year + age)], lanes)
    for k in range(state.memory.shape[1]):
        copy(state.memory[:, k], rows.memory[year % len(rows.memory), k])


@inlined
def _mature(model: CohortModel, state: CohortState, lanes: int, i: int, born: int) -> None:
    """Draw the ages of a type's young, and whom `survival` spares."""
    rates, young, fish = model.rates, state.by_type[YOUNG, i], state.by_lane[DRAWN]
    for k in range(model.first_class[i], model.first_class[i + 1]):
        age, place = model.ages[k], _place(state.size, born + model.ages[k])
        if tabulated(rates, MATURITY, i, age, born) == 1:
            copy(young, fish)
        else:
            _look_up(rates, state, lanes, (MATURITY, i, age, born, born), young, model.extras)
            chance = state.by_lane[RATE]
            binomials(state.streams, lanes, young, chance, fish)
        _add(young, -1.0, fish, lanes)
        if born + age > 0:  # founders that were due by year 0 are gone
            _add(state.due[i, place], 1.0, fish, lanes)
            if rates.survival[i] == 1:
                copy(fish, state.adults[k, place])
            else:
                fill(state.by_lane[RATE], rates.survival[i])
                binomials(state.streams, lanes, fish, state.by_lane[RATE], state.adults[k, place])
