"""The order of a year: totals first, then the juveniles in tasks, then the record."""

import math
from typing import NamedTuple

import numpy as np

from evosim.engines.base import History
from evosim.engines.individuals.births import make_juveniles
from evosim.engines.individuals.layout import DOOMED, NO_TYPE, Fish, Heredity, Record, Store
from evosim.engines.individuals.lending import collect, free_page, free_spent_pages, start_wave
from evosim.engines.individuals.mating import list_fathers
from evosim.engines.individuals.tallying import merge_draft
from evosim.jit import kernel, part
from evosim.model.life import MOST_EGGS
from evosim.model.nurseries.calling import rear
from evosim.sampling.counts import binomial, multinomial, poisson
from evosim.sampling.generator import TOTALS, open_stream

# Why `play` returns.
FINISHED, PAUSED, NEEDS_PAGES, NEEDS_THREADS, TOO_MANY_EGGS, NURSERY_FAILED = range(6)

# It pauses, for Ctrl-C, after work worth about this many juveniles.
_STINT = 250_000
_JUVENILES_A_PAGE_COSTS = 20
_JUVENILES_A_YEAR_COSTS = 1000


class Water(NamedTuple):
    """The nursery, and what it will be like."""

    nursery: int
    parameters: np.ndarray
    capacity: float
    effects: np.ndarray  # by year


@kernel
def play(
    ledgers: np.ndarray,
    desks: np.ndarray,
    lent: np.ndarray,
    kinds: np.ndarray,
    store: Store,
    fish: Fish,
    heredity: Heredity | None,
    water: Water,
    rows: History,
    last_year: int,
) -> int:
    """Go on from where the ledger stands, until the year is recorded or Python is needed.

    With None for `heredity`, numba compiles nothing of it.
    """
    ledger, work = ledgers[0], 0
    while work < _STINT and not ledger.fault:
        if ledger.tasks:
            for task in range(ledger.tasks):
                desk = desks[task]
                if not desk.done:
                    make_juveniles(ledger, desk, lent[task], kinds, store, fish, heredity)
                collect(ledger, desk, lent[task], store)
                if heredity is not None:
                    merge_draft(heredity.drafts[task], heredity.tallies[ledger.year])
                work += desk.end - desk.first
            ledger.tasks = 0
            free_spent_pages(ledger, store)
        elif ledger.assigned < ledger.juveniles:
            if not start_wave(ledger, desks, lent, store, fish.lineage.shape[1]):
                return NEEDS_PAGES
            if ledger.tasks > 1:
                return NEEDS_THREADS
        else:
            free_spent_pages(ledger, store)
            _record(ledger, kinds, store, water.capacity, rows)
            if ledger.year >= last_year:
                return FINISHED
            _come_home(ledger, store)
            _expect_eggs(ledger, kinds, store)
            if heredity is not None:
                list_fathers(ledger, kinds, store)
            ledger.fault = _draw_totals(ledger, desks[0].stream, store, water, rows)
            work += _JUVENILES_A_YEAR_COSTS + _JUVENILES_A_PAGE_COSTS * ledger.at_sea
    return ledger.fault or PAUSED


@part
def _come_home(ledger: Record, store: Store) -> None:
    """Begin the next year, and move the pages that are due from `at_sea` to `spawning`."""
    ledger.year += 1
    staying = due = 0
    for i in range(ledger.at_sea):
        number = store.at_sea[i]
        page = store.pages[number]
        if page.born + page.age > ledger.year:
            store.at_sea[staying] = number
            staying += 1
        elif page.role & DOOMED:
            free_page(ledger, store, number)
        else:
            store.spawning[due] = number
            due += 1
    ledger.at_sea, ledger.spawning, ledger.spent = staying, due, 0


@part
def _expect_eggs(ledger: Record, kinds: np.ndarray, store: Store) -> None:
    """As if every fish laid. `list_fathers` then gives the males' share to the females."""
    for i in range(ledger.spawning):
        page = store.pages[store.spawning[i]]
        kind = kinds[page.type]
        store.expected[i] = kind.fecundity[page.age] * page.weight * page.size / kind.survival


@part
def _draw_totals(
    ledger: Record, stream: np.ndarray, store: Store, water: Water, rows: History
) -> int:
    """Draw the year's eggs and survivors, and how many each page mothers. Returns any fault."""
    year, expected = ledger.year, store.expected[: ledger.spawning]
    mean = 0.0
    for i in range(len(expected)):
        mean += expected[i]
    if not mean <= MOST_EGGS:
        return TOO_MANY_EGGS
    open_stream(stream, ledger.seed, ledger.point, ledger.replicate, year, np.int64(0), TOTALS)
    eggs = poisson(stream, mean)
    rows.eggs[year] = eggs / water.capacity
    for k in range(rows.memory.shape[1]):
        rows.memory[year, k] = rows.memory[year - 1, k]
    log_survival, log_size = rear(
        water.nursery, rows.eggs[year], water.parameters, rows.memory[year]
    )
    if math.isnan(log_survival) or math.isnan(log_size):
        return NURSERY_FAILED
    rows.log_size[year] = log_size + water.effects[year]
    ledger.juveniles = binomial(stream, eggs, math.exp(log_survival))
    multinomial(stream, ledger.juveniles, expected, store.young_up_to)
    for i in range(1, len(expected)):
        store.young_up_to[i] += store.young_up_to[i - 1]
    ledger.born, ledger.size, ledger.eggs = year, math.exp(rows.log_size[year]), rows.eggs[year]
    ledger.assigned, ledger.fresh_type = 0, NO_TYPE
    return 0


@part
def _record(
    ledger: Record, kinds: np.ndarray, store: Store, capacity: float, rows: History
) -> None:
    """Fill the year's row from the pages. It is filled again after a release."""
    year = ledger.year
    for i in range(len(kinds)):
        rows.alive[year, i] = rows.juveniles[year, i] = rows.density[year, i] = 0.0
    for k in range(ledger.at_sea):
        page = store.pages[store.at_sea[k]]
        rows.alive[year, page.type] += page.count
        if page.born == year:
            kind = kinds[page.type]
            each = kind.fecundity[page.age] if kind.evolves else kind.worth
            rows.juveniles[year, page.type] += page.count
            rows.density[year, page.type] += page.weight * each * page.size / capacity
