"""One task: make a stretch of a brood's juveniles, a clutch at a time, and put them in pages.

The fish of a clutch are independent and alike in distribution. So to give each a type, an age or
a role by fixed chances, it is enough to draw how many get each, and to cut the clutch into runs.
"""

import numpy as np

from evosim.engines.individuals.copying import copy, copy_heritable, gather, gather_heritable
from evosim.engines.individuals.layout import NO_TYPE, Fish, Heredity, Record, Run, Store
from evosim.engines.individuals.mating import fertilise, give_fresh_genes
from evosim.engines.individuals.maturing import sort_by_own_age
from evosim.engines.individuals.picking import first_above, pick_by_weight, pick_evenly
from evosim.engines.individuals.tallying import tally, weigh
from evosim.engines.individuals.traits import give_fresh_traits, mutate_traits
from evosim.jit import inlined, kernel
from evosim.sampling.counts import multinomial
from evosim.sampling.generator import BIRTHS, FOUNDING, open_stream


@kernel
def make_juveniles(
    ledger: Record,
    desk: Record,
    lent: np.ndarray,
    kinds: np.ndarray,
    store: Store,
    fish: Fish,
    heredity: Heredity | None,
) -> None:
    """Do a desk's task. Several threads may be in here at once, each at its own desk."""
    fresh = ledger.fresh_type != NO_TYPE
    block, purpose = (ledger.first_lineage, FOUNDING) if fresh else (0, BIRTHS)
    name = ledger.seed, ledger.point, ledger.replicate, ledger.year, block + desk.first, purpose
    open_stream(desk.stream, *name)
    made = desk.first
    while made < desk.end:
        count = min(desk.end - made, fish.lineage.shape[1])
        if fresh:
            mother_type = NO_TYPE
            _begin_lineages(ledger, desk, len(kinds), fish, made, count)
        else:
            turn = first_above(store.young_up_to[: ledger.spawning], made)
            count = min(count, store.young_up_to[turn] - made)
            mother_type = store.pages[store.spawning[turn]].type
            _inherit(desk, kinds, store, fish, heredity, store.spawning[turn], count)
            multinomial(desk.stream, count, kinds[mother_type].mutation[: len(kinds)], desk.by_type)
        start = 0
        for type_ in range(len(kinds)):
            run = Run(desk.clutch, start, start + desk.by_type[type_])
            if run.end > start:
                if heredity is not None and type_ != mother_type:
                    give_fresh_traits(desk.stream, heredity.rules, type_, fish.traits, run)
                    give_fresh_genes(desk.stream, heredity.rules, type_, fish.genome, run)
                _send_to_sea(ledger, desk, lent, kinds, store.pages, fish, heredity, type_, run)
            start = run.end
        made += count
    desk.done = True


@inlined
def _begin_lineages(
    ledger: Record, desk: Record, types: int, fish: Fish, made: int, count: int
) -> None:
    for i in range(count):
        fish.lineage[desk.clutch, i] = ledger.first_lineage + made + i
    for type_ in range(types):
        desk.by_type[type_] = count if type_ == ledger.fresh_type else 0


@inlined
def _inherit(
    desk: Record,
    kinds: np.ndarray,
    store: Store,
    fish: Fish,
    heredity: Heredity | None,
    mothers: int,
    count: int,
) -> None:
    """Fill the clutch with the young of a page of mothers."""
    page = store.pages[mothers]
    if heredity is not None and kinds[page.type].has_s:
        pick_by_weight(desk, fish.traits[mothers, 0, : page.count], page, count)
    else:
        pick_evenly(desk, page.count, count)
    picks = desk.picks[:count]
    gather(fish.lineage[mothers], picks, fish.lineage[desk.clutch])
    if heredity is not None:
        clutch = Run(desk.clutch, 0, count)
        gather_heritable(kinds[page.type], fish, mothers, picks, desk.clutch)
        mutate_traits(desk.stream, heredity.rules, page.type, fish.traits, clutch)
        if kinds[page.type].sexual:
            males = heredity.fathers_from[page.type], heredity.fathers_from[page.type + 1]
            fathers = store.fathers[males[0] : males[1]]
            fertilise(desk, heredity.rules, page.type, fathers, fish.genome, clutch)


@inlined
def _send_to_sea(
    ledger: Record,
    desk: Record,
    lent: np.ndarray,
    kinds: np.ndarray,
    pages: np.ndarray,
    fish: Fish,
    heredity: Heredity | None,
    type_: int,
    run: Run,
) -> None:
    """Give juveniles of one type their ages and roles, and move them to pages of their like."""
    kind = kinds[type_]
    if heredity is not None and kind.own_age:
        run = sort_by_own_age(ledger, desk, heredity.rules, kind, type_, fish, run)
    else:
        multinomial(desk.stream, run.end - run.start, kind.share[: kind.oldest + 1], desk.by_age)
    if heredity is not None and kind.evolves and ledger.born == ledger.year:
        tally(desk, heredity.rules, heredity.drafts, kind, type_, fish, run)
    start = run.start
    for age in range(1, kind.oldest + 1):
        if desk.by_age[age] == 0 or ledger.born + age <= ledger.year:  # founders may be gone
            start += desk.by_age[age]
            continue
        multinomial(desk.stream, desk.by_age[age], kind.roles, desk.by_role)
        for role in range(len(desk.by_role)):
            end = start + desk.by_role[role]
            while start < end:
                number = _page_with_room(ledger, desk, lent, pages, fish, type_, age, role)
                start += _fill(kind, pages, fish, heredity, number, Run(run.page, start, end))


@inlined
def _page_with_room(
    ledger: Record,
    desk: Record,
    lent: np.ndarray,
    pages: np.ndarray,
    fish: Fish,
    type_: int,
    age: int,
    role: int,
) -> int:
    number = desk.shelf[type_, age, role]
    if number == 0 or pages[number].count == fish.lineage.shape[1]:
        number = desk.shelf[type_, age, role] = lent[desk.used]
        desk.used += 1
        page = pages[number]
        page.type, page.age, page.role = type_, age, role
        page.born, page.size = ledger.born, ledger.size
        page.count, page.weight, page.heaviest = 0, 0.0, 0.0
    return number


@inlined
def _fill(
    kind: Record, pages: np.ndarray, fish: Fish, heredity: Heredity | None, number: int, run: Run
) -> int:
    """Add as much of the run as fits the page, and say how much that was."""
    page = pages[number]
    at, age = page.count, page.age
    count = min(run.end - run.start, fish.lineage.shape[1] - at)
    run = Run(run.page, run.start, run.start + count)
    copy(fish.lineage[run.page, run.start : run.end], fish.lineage[number, at:])
    ages = fish.age[number, at:]
    for i in range(count):
        ages[i] = age
    page.count += count
    if heredity is not None:
        copy_heritable(kind, fish, run, number, at)
    if heredity is not None and kind.has_s:
        weigh(page, fish.traits[run.page, 0, run.start : run.end])
    else:
        page.weight = page.count
    return count
