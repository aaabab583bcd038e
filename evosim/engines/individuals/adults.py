"""What befalls the fish that come home: losses at sea, the fishery, and their expected eggs."""

import math

import numpy as np

from evosim.engines.base import History
from evosim.engines.individuals.copying import gather, gather_heritable
from evosim.engines.individuals.formulas import BY_FISH, fish_rate, spread_out
from evosim.engines.individuals.layout import MALE, FishColumns, PageStore, Stretch
from evosim.engines.individuals.mating import count_late_alleles
from evosim.engines.individuals.picking import places_of_flags
from evosim.engines.individuals.tallying import weigh
from evosim.jit import Record, inlined, part
from evosim.jit.instructions import add_in_any_order
from evosim.model.harvest import catch_chance, harvest_rate
from evosim.model.rates import NO_AGE, SEA_SURVIVAL, SELECTIVITY, VIABILITY, C, Rates, S, rate_of
from evosim.sampling.environment import FORECAST, OUTCOME
from evosim.sampling.generator import fill_words, fraction

# The progress, the first task for its scratch, the types, pages and fish, the rates, and a stack.
Adults = tuple[Record, Record, np.ndarray, PageStore, FishColumns, Rates, np.ndarray]


@part
def survive_at_sea(adults: Adults) -> None:
    progress, _, _, store, _, _, stack = adults
    for i in range(progress.spawning):
        chance = _page_rate(adults, SEA_SURVIVAL, store.spawning[i], 0.0)
        if chance != 1:
            count = store.pages[store.spawning[i]].count
            _thin(adults, store.spawning[i], spread_out(chance, stack[0, :count]))


@part
def harvest(adults: Adults, luck: np.ndarray, rows: History) -> bool:
    """False if the rule gives no rate."""
    progress, _, types, store, _, rates, stack = adults
    year, returns = progress.year, 0.0
    for type_ in range(len(types)):
        returns += rows.returns[year, type_]
    errors = luck[year, FORECAST], luck[year, OUTCOME]
    rate = harvest_rate(rates.harvest, rates.evaluator, year, returns, errors[0], errors[1])
    for i in range(progress.spawning if rate > 0 else 0):
        page = store.pages[store.spawning[i]]
        escapes = spread_out(
            _page_rate(adults, SELECTIVITY, store.spawning[i], 0.0), stack[0, : page.count]
        )
        for k in range(len(escapes)):
            escapes[k] = 1 - catch_chance(rate, escapes[k])
        _thin(adults, store.spawning[i], escapes)
        rows.catch[year, page.type] += len(escapes) - page.count
    return not math.isnan(rate)


@part
def expect_eggs(adults: Adults) -> None:
    """As if every fish laid. `list_fathers` then gives the males' share to the females."""
    progress, task, _, store, _, rates, _ = adults
    for i in range(progress.spawning):
        page = store.pages[store.spawning[i]]
        store.expected[i] = 0.0
        if page.count:
            c = rate_of(rates, C, page.type, NO_AGE, progress.year, 1.0, 0.0, task.seen)
            s = _weighed_by(adults, S, store.spawning[i], 0.0)
            store.expected[i] = c * s * page.weight * page.size / rates.survival[page.type]


@part
def weigh_by_viability(adults: Adults, x: float) -> None:
    progress, _, _, store, _, _, _ = adults
    for i in range(progress.spawning if x > 0 else 0):
        if store.expected[i] > 0:
            page = store.pages[store.spawning[i]]
            before = page.weight
            store.expected[i] *= _weighed_by(adults, VIABILITY, store.spawning[i], x)
            store.expected[i] *= page.weight / before


@inlined
def unfished_eggs(adults: Adults, number: int) -> float:
    """The eggs expected of a page of juveniles if nobody fishes, over their size."""
    progress, task, types, store, fish, rates, stack = adults
    page = store.pages[number]
    c = rate_of(rates, C, page.type, NO_AGE, progress.year, 1.0, 0.0, task.seen)
    s, own = _page_rate(adults, S, number, 0.0), task.reals[: page.count]
    if s == BY_FISH:
        for i in range(len(own)):
            own[i] = stack[0, i]
    chance = _page_rate(adults, SEA_SURVIVAL, number, 0.0)
    if s != BY_FISH and chance != BY_FISH:
        return page.weight * (c * s * chance)
    if s != BY_FISH:
        for i in range(len(own)):
            own[i] = s * fish.traits[number, 0, i] if types[page.type].has_s else s
    chances, total = spread_out(chance, stack[0, : page.count]), 0.0
    for i in range(len(own)):
        total = add_in_any_order(total, own[i] * chances[i])
    return c * total


@inlined
def _page_rate(adults: Adults, rate: int, number: int, x: float) -> float:
    progress, task, _, store, fish, rates, stack = adults
    page = store.pages[number]
    if page.count == 0:
        return 1.0
    asked = rate, page.type, NO_AGE if rate == VIABILITY else page.age, progress.year, page.size, x
    stretch = Stretch(number, 0, page.count)
    return float(fish_rate(rates, asked, fish, stretch, stack, task.seen))


@inlined
def _weighed_by(adults: Adults, rate: int, number: int, x: float) -> float:
    """A rate that a page's fish share. One that they do not goes into their weights, and gives
    1."""
    _, _, types, store, fish, _, stack = adults
    value, page = _page_rate(adults, rate, number, x), store.pages[number]
    if value != BY_FISH:
        return value
    weights, values = fish.weight[number, : page.count], stack[0]
    if page.weighed or types[page.type].has_s:
        earlier = weights if page.weighed else fish.traits[number, 0, : page.count]
        for i in range(len(weights)):
            values[i] *= earlier[i]
    for i in range(len(weights)):
        weights[i] = values[i] + 0.0  # not −0, whose bits `weigh` would misread
    page.weighed, page.weight, page.heaviest = True, 0.0, 0.0
    weigh(page, weights)
    return 1.0


@part
def _thin(adults: Adults, number: int, chances: np.ndarray) -> None:
    """Keep each fish of a page by its own chance, and close the gaps."""
    _, task, types, store, fish, _, _ = adults
    page, words = store.pages[number], task.words[: len(chances)]
    fish_type, flags = types[page.type], task.flags[:]
    fill_words(task.stream, words)
    for i in range(len(chances)):
        flags[i] = fraction(words[i]) < chances[i]
    page.count = places_of_flags(flags, len(chances), 0, task.picks[:], 0)
    picks = task.picks[: page.count]
    gather(fish.lineage[number], picks, fish.lineage[number])
    gather_heritable(fish_type, fish, number, picks, number, 0)
    page.weight, page.heaviest = 0.0 if fish_type.has_s else page.count, 0.0
    if fish_type.has_s:
        weigh(page, fish.traits[number, 0, : page.count])
    if fish_type.loci == 1 and page.role & MALE:
        page.late = count_late_alleles(fish.genome[number, : page.count])
