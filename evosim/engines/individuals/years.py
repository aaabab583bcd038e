"""The order of a year: totals first, then the juveniles in tasks, then the record."""

import math
from typing import NamedTuple

import numpy as np

from evosim.engines.base import NO_ANSWER, SIMULATED, TOO_MANY_EGGS, History
from evosim.engines.individuals import adults
from evosim.engines.individuals.births import make_juveniles
from evosim.engines.individuals.layout import DOOMED, NO_TYPE, FishColumns, Heredity, PageStore
from evosim.engines.individuals.mating import list_fathers
from evosim.engines.individuals.pages import collect, free_page, free_spent_pages, start_tasks
from evosim.engines.individuals.tallying import merge_draft
from evosim.jit import Record, kernel, part
from evosim.model.nurseries import rear
from evosim.model.rates import (
    EGGS_PER_JUVENILE,
    FAILED_RATE,
    MOST_EGGS,
    NO_AGE,
    C,
    Rates,
    S,
    eggs_per_juvenile,
    tabulated,
)
from evosim.sampling.counts import binomial, multinomial, poisson
from evosim.sampling.environment import ON_SIZE, ON_SURVIVAL
from evosim.sampling.generator import AT_SEA, TOTALS, open_stream

# Why `simulate` returns, besides the ways in which a year can end.
PAUSED, NEEDS_PAGES, NEEDS_THREADS, SPAWNERS_ARE_KNOWN = range(3, 7)

# It pauses, for Ctrl-C, after work worth about this many juveniles.
_STINT = 250_000
_JUVENILES_A_PAGE_COSTS = 20
_JUVENILES_A_YEAR_COSTS = 1000


class Population(NamedTuple):
    """The fish, and the work in progress on them."""

    progress: np.ndarray  # one record of PROGRESS
    tasks: np.ndarray  # of TASK
    task_pages: np.ndarray  # [task, :]: the pages that each may fill
    types: np.ndarray  # of TYPE
    store: PageStore
    fish: FishColumns


@kernel
def simulate(
    population: Population,
    heredity: Heredity | None,
    rates: Rates,
    luck: np.ndarray,
    rows: History,
    last_year: int,
) -> int:
    """Go on from where the run stands, until that year is recorded or Python is needed.

    With None for `heredity`, numba compiles nothing of traits, formulas or the fishery.
    """
    _, tasks, task_pages, types, store, fish = population
    progress, work = population.progress[0], 0
    while work < _STINT and not progress.fault:
        if progress.tasks:
            for index in range(progress.tasks):
                task = tasks[index]
                if not task.done:
                    make_juveniles(
                        progress, task, task_pages[index], types, store, fish, heredity, rates
                    )
                collect(progress, task, task_pages[index], store)
                if heredity is not None:
                    merge_draft(heredity.drafts[index], heredity.tallies[progress.year])
                    progress.fault = NO_ANSWER if task.seen[FAILED_RATE] else progress.fault
                work += task.end - task.first
            progress.tasks = 0
            free_spent_pages(progress, store)
        elif progress.assigned < progress.juveniles:
            if not start_tasks(progress, tasks, task_pages, store, fish.lineage.shape[1]):
                return NEEDS_PAGES
            if progress.tasks > 1:
                return NEEDS_THREADS
        elif not progress.recorded:
            free_spent_pages(progress, store)
            _record(population, heredity, rates, rows)
            progress.recorded, progress.fault = True, NO_ANSWER * (tasks[0].seen[FAILED_RATE] > 0)
        elif progress.year >= last_year:
            return SIMULATED
        else:
            ending = step(population, heredity, rates, luck, rows)
            progress.fault = NO_ANSWER if tasks[0].seen[FAILED_RATE] else ending
            if fish.family.shape[1] and not progress.fault:
                return SPAWNERS_ARE_KNOWN
            work += _JUVENILES_A_YEAR_COSTS + _JUVENILES_A_PAGE_COSTS * progress.at_sea
    return progress.fault or PAUSED


@part
def step(
    population: Population, heredity: Heredity | None, rates: Rates, luck: np.ndarray, rows: History
) -> int:
    """A year up to its survivors. `make_juveniles` lets them inherit, and `_record` ends it."""
    _, tasks, _, types, store, fish = population
    progress, stream = population.progress[0], tasks[0].stream
    _return(progress, store)
    if heredity is not None:
        returning = progress, tasks[0], types, store, fish, rates, heredity.stacks[0]
        if heredity.thins:
            _open(stream, progress, AT_SEA)
            adults.survive_at_sea(returning)
    _count_returns(progress, store, rows)
    if heredity is not None:
        if len(rates.harvest) and not adults.harvest(returning, luck, rows):
            return NO_ANSWER
        adults.expect_eggs(returning)
        list_fathers(progress, types, store)
    else:
        _expect_eggs(progress, rates, store)
    expected = _total(store.expected[: progress.spawning])
    if not expected <= MOST_EGGS:
        return TOO_MANY_EGGS
    eggs = _spawn(progress, stream, rates, expected, rows)
    chance = _nursery(progress, rates, luck, rows)
    if heredity is not None and expected > 0:
        adults.weigh_by_viability(returning, progress.eggs)
        chance *= _total(store.expected[: progress.spawning]) / expected
    return _draw_survivors(progress, stream, rates, store, eggs, chance)


@part
def _open(stream: np.ndarray, progress: Record, purpose: int) -> None:
    seed, point, replicate = progress.seed, progress.point, progress.replicate
    open_stream(stream, seed, point, replicate, progress.year, 0, purpose)


@part
def _total(values: np.ndarray) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@part
def _return(progress: Record, store: PageStore) -> None:
    """Begin the next year, and move the pages that are due from `at_sea` to `spawning`."""
    progress.year += 1
    staying = due = 0
    for i in range(progress.at_sea):
        number = store.at_sea[i]
        page = store.pages[number]
        if page.born + page.age > progress.year:
            store.at_sea[staying] = number
            staying += 1
        elif page.role & DOOMED:
            free_page(progress, store, number)
        else:
            store.spawning[due] = number
            due += 1
    progress.at_sea, progress.spawning, progress.spent, progress.recorded = staying, due, 0, False


@part
def _count_returns(progress: Record, store: PageStore, rows: History) -> None:
    for i in range(progress.spawning):
        page = store.pages[store.spawning[i]]
        rows.returns[progress.year, page.type] += page.count


@part
def _expect_eggs(progress: Record, rates: Rates, store: PageStore) -> None:
    for i in range(progress.spawning):
        page, year = store.pages[store.spawning[i]], progress.year
        each = tabulated(rates, C, page.type, NO_AGE, year) * tabulated(
            rates, S, page.type, page.age, year
        )
        store.expected[i] = each * page.weight * page.size / rates.survival[page.type]


@part
def _spawn(
    progress: Record, stream: np.ndarray, rates: Rates, expected: float, rows: History
) -> float:
    _open(stream, progress, TOTALS)
    eggs = expected if rates.luck_on_survival else poisson(stream, expected)
    progress.eggs = rows.eggs[progress.year] = eggs / rates.capacity
    return eggs


@part
def _nursery(progress: Record, rates: Rates, luck: np.ndarray, rows: History) -> float:
    """An egg's chance of surviving, apart from its viability. NaN if the nursery has no answer."""
    year = progress.year
    for k in range(rows.memory.shape[1]):
        rows.memory[year, k] = rows.memory[year - 1, k]
    log_survival, log_size = rear(
        rates.nursery, progress.eggs, year, rates.parameters, rows.memory[year]
    )
    rows.log_size[year] = log_size + luck[year, ON_SIZE]
    progress.born, progress.size = year, math.exp(rows.log_size[year])
    return math.nan if math.isnan(log_size) else math.exp(log_survival + luck[year, ON_SURVIVAL])


@part
def _draw_survivors(
    progress: Record, stream: np.ndarray, rates: Rates, store: PageStore, eggs: float, chance: float
) -> int:
    """How many there are, and how many of them each page mothers."""
    if not eggs * chance <= MOST_EGGS:
        return NO_ANSWER if math.isnan(chance) else TOO_MANY_EGGS
    progress.first_id += progress.juveniles
    if rates.luck_on_survival:
        progress.juveniles = poisson(stream, eggs * chance)
    else:
        progress.juveniles = binomial(stream, int(eggs), chance)
    multinomial(stream, progress.juveniles, store.expected[: progress.spawning], store.young_up_to)
    for i in range(1, progress.spawning):
        store.young_up_to[i] += store.young_up_to[i - 1]
    progress.assigned, progress.fresh_type = 0, NO_TYPE
    return SIMULATED


@part
def _record(population: Population, heredity: Heredity | None, rates: Rates, rows: History) -> None:
    """Fill the year's row from the pages. It is filled again after a release."""
    _, tasks, _, types, store, fish = population
    progress = population.progress[0]
    year = progress.year
    for i in range(len(types)):
        rows.alive[year, i] = rows.juveniles[year, i] = rows.density[year, i] = 0.0
    for k in range(progress.at_sea):
        page = store.pages[store.at_sea[k]]
        rows.alive[year, page.type] += page.count
        if page.born == year:
            eggs = page.weight * tabulated(rates, EGGS_PER_JUVENILE, page.type, NO_AGE, year)
            if heredity is not None and types[page.type].evolves:
                juveniles = progress, tasks[0], types, store, fish, rates, heredity.stacks[0]
                eggs = adults.unfished_eggs(juveniles, store.at_sea[k])
            elif heredity is not None:
                eggs = page.weight * eggs_per_juvenile(
                    rates, page.type, year, page.size, progress.eggs, tasks[0].seen
                )
            rows.juveniles[year, page.type] += page.count
            rows.density[year, page.type] += eggs * page.size / rates.capacity
