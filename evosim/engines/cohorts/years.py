"""The year of the cohorts engine, stage by stage, for all lanes at once."""

import math

import numpy as np

from evosim.engines.base import (
    NO_ANSWER,
    SIMULATED,
    TOO_MANY_EGGS,
    History,
)
from evosim.engines.cohorts.state import (
    CHANCE,
    DRAWN,
    EGG_DENSITY,
    EXPECTED,
    LAID,
    LEFT,
    RATE,
    SUMMED,
    YOUNG,
    CohortModel,
    CohortState,
    Extras,
)
from evosim.jit import apart, inlined, part
from evosim.jit.loops import (
    add,
    are_at_most,
    copy,
    exponentiate,
    fill,
    multiply,
)
from evosim.model.harvest import catch_chance, harvest_rate
from evosim.model.model import released_fish
from evosim.model.nurseries import rear
from evosim.model.rates import (
    EGGS_PER_JUVENILE,
    FAILED_RATE,
    MATURITY,
    MOST_EGGS,
    NO_AGE,
    SEA_SURVIVAL,
    SELECTIVITY,
    VIABILITY,
    C,
    Rates,
    S,
    eggs_per_juvenile,
    rate_of,
    tabulated,
)
from evosim.sampling.environment import FORECAST, ON_SIZE, ON_SURVIVAL, OUTCOME
from evosim.sampling.generator import COHORTS, StreamKey, open_stream
from evosim.sampling.lanes import binomials, poissons

Asked = tuple[int, int, int, int, int]  # a rate, a type, an age, the year and the year of birth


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
            add(returns[i], 1.0, state.adults[k, place], lanes)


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
        add(rate, 1.0, rows.returns[year % len(rows.returns), i], lanes)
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
            multiply(caught, rate, lanes)  # no selectivity is asked for where nobody fishes
            _look_up(rates, state, lanes, (SELECTIVITY, i, age, year, year - age), caught, True)
            chance = state.by_lane[RATE]
            for lane in range(lanes):
                chance[lane] = catch_chance(rate[lane], chance[lane])
            binomials(state.streams, lanes, adults, chance, caught)
            add(adults, -1.0, caught, lanes)
            add(catch, 1.0, caught, lanes)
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
            multiply(eggs, state.size[_place(state.size, year - age)], lanes)
            for rate in range(C, S + 1):
                asked = rate, i, age if rate == S else NO_AGE, year, year - age
                _look_up(rates, state, lanes, asked, spawners, model.extras)
                multiply(eggs, state.by_lane[RATE], lanes)
            add(state.by_type[LAID, i], 1 / rates.survival[i], eggs, lanes)
    _mutate(rates.mutation, state.by_type, lanes)
    eggs, density = state.by_lane[LEFT], state.by_lane[EGG_DENSITY]
    if not are_at_most(state.by_type[SUMMED, 0], MOST_EGGS, lanes):
        return False
    if rates.luck_on_survival:
        copy(state.by_type[SUMMED, 0], eggs)
    else:
        poissons(state.streams, lanes, state.by_type[SUMMED, 0], eggs)
    for lane in range(lanes):
        density[lane] = eggs[lane] / rates.capacity
    copy(density, rows.eggs[year % len(rows.eggs)])
    return True


@apart
def _mutate(mutation: np.ndarray, by_type: np.ndarray, lanes: int) -> None:
    """From the eggs by their mother's type to the same eggs by their own."""
    for i in range(len(mutation) - 1, -1, -1):
        fill(by_type[EXPECTED, i], 0.0)
        for source in range(len(mutation)):
            if mutation[source, i]:
                add(by_type[EXPECTED, i], mutation[source, i], by_type[LAID, source], lanes)
        copy(by_type[SUMMED, i + 1], by_type[SUMMED, i])
        add(by_type[SUMMED, i], 1.0, by_type[EXPECTED, i], lanes)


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
    add(sizes, 1.0, luck[ON_SIZE], lanes)
    if not (are_at_most(chance, 0.0, lanes) and are_at_most(sizes, 700.0, lanes)):
        return False
    add(chance, 1.0, luck[ON_SURVIVAL], lanes)
    copy(sizes, rows.log_size[year % len(rows.log_size)])
    exponentiate(sizes, lanes)
    exponentiate(chance, lanes)
    return True


@part
def _weigh_by_viability(model: CohortModel, state: CohortState, lanes: int, year: int) -> None:
    before, after = state.by_lane[DRAWN], state.by_type[SUMMED, 0]
    copy(after, before)
    for i in range(len(state.due)):
        laid, asked = state.by_type[LAID, i], (VIABILITY, i, NO_AGE, year, year)
        _look_up(model.rates, state, lanes, asked, laid, True)
        multiply(laid, state.by_lane[RATE], lanes)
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
    multiply(eggs, chance, lanes)
    if not are_at_most(eggs, MOST_EGGS, lanes):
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
        add(left, -1.0, young, lanes)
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
            add(alive, 1.0, state.due[i, _place(state.size, year + age)], lanes)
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
        add(young, -1.0, fish, lanes)
        if born + age > 0:  # founders that were due by year 0 are gone
            add(state.due[i, place], 1.0, fish, lanes)
            if rates.survival[i] == 1:
                copy(fish, state.adults[k, place])
            else:
                fill(state.by_lane[RATE], rates.survival[i])
                binomials(state.streams, lanes, fish, state.by_lane[RATE], state.adults[k, place])
