"""One task: make a stretch of a brood's juveniles, a clutch at a time, and put them in pages.

The fish of a clutch are independent and alike in distribution. So to give each a type, an age or
a role by fixed chances, it is enough to draw how many get each, and to cut the clutch into runs.
"""

import numpy as np

from evosim.engines.individuals.copying import fetch_ahead, gather, gather_heritable
from evosim.engines.individuals.layout import NO_TYPE, Fish, Heredity, Record, Run, Store
from evosim.engines.individuals.lending import fill_next
from evosim.engines.individuals.mating import fertilise, give_fresh_genes
from evosim.engines.individuals.maturing import sort_by_own_age
from evosim.engines.individuals.picking import first_above, pick_by_weight, pick_evenly
from evosim.engines.individuals.shelving import send_to_sea
from evosim.engines.individuals.tallying import tally
from evosim.engines.individuals.traits import give_fresh_values, mutate
from evosim.engines.inheritance import BY_SHARES
from evosim.jit import kernel, part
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
    _open_stream(ledger, desk)
    made = desk.first
    while made < desk.end:
        if ledger.fresh_type == NO_TYPE:
            mother_type, count = _inherit(ledger, desk, lent, kinds, store, fish, heredity, made)
        else:
            mother_type, count = NO_TYPE, _begin_lineages(ledger, desk, len(kinds), fish, made)
        made += count

        start = 0
        for type_ in range(len(kinds)):
            kind, count = kinds[type_], desk.by_type[type_]
            if count == 0:
                continue
            run = Run(desk.clutch, start, start + count)
            start += count
            if heredity is not None and type_ != mother_type:
                _make_fresh(desk, kind, heredity.traits, fish, run)
            if heredity is not None and kind.age_rule != BY_SHARES:
                run = sort_by_own_age(ledger, desk, kind, fish, run)
            else:
                multinomial(desk.stream, count, kind.share[: kind.oldest + 1], desk.by_age[:])
            if heredity is not None and kind.evolves and ledger.born == ledger.year:
                tally(desk, kind, heredity, fish, run)
            send_to_sea(ledger, desk, lent, kind, store.pages, fish, heredity, type_, run)
    desk.done = True


@part
def _open_stream(ledger: Record, desk: Record) -> None:
    """A task is named by its first juvenile: by its number in the year, or its new lineage."""
    block, purpose = desk.first, BIRTHS
    if ledger.fresh_type != NO_TYPE:
        block, purpose = ledger.first_lineage + desk.first, FOUNDING
    seed, point, replicate = ledger.seed, ledger.point, ledger.replicate
    open_stream(desk.stream, seed, point, replicate, ledger.year, block, purpose)


@part
def _begin_lineages(ledger: Record, desk: Record, types: int, fish: Fish, made: int) -> int:
    """Fill the clutch with founders or released fish, and say how many."""
    count = min(desk.end - made, fish.lineage.shape[1])
    for i in range(count):
        fish.lineage[desk.clutch, i] = ledger.first_lineage + made + i
    for type_ in range(types):
        desk.by_type[type_] = count if type_ == ledger.fresh_type else 0
    return count


@part
def _inherit(
    ledger: Record,
    desk: Record,
    lent: np.ndarray,
    kinds: np.ndarray,
    store: Store,
    fish: Fish,
    heredity: Heredity | None,
    made: int,
) -> tuple[int, int]:
    """Fill the clutch from the page of mothers whose turn it is. Give their type, and how many."""
    young_up_to = store.young_up_to[: ledger.spawning]
    turn = first_above(young_up_to, made)
    end = min(desk.end, made + fish.lineage.shape[1], young_up_to[turn])
    mothers, count = store.spawning[turn], end - made
    page, picks = store.pages[mothers], desk.picks[:count]
    kind = kinds[page.type]
    if end == young_up_to[turn] < desk.end:  # these are its last young
        ahead = store.spawning[first_above(young_up_to, end)]
        fetch_ahead(fish, ahead, store.pages[ahead].count)
        fill_next(desk, lent, store, turn)

    if heredity is not None and kind.has_s:
        pick_by_weight(desk, fish.traits[mothers, 0, : page.count], page, count)
    else:
        pick_evenly(desk, page.count, count)
    gather(fish.lineage[mothers], picks, fish.lineage[desk.clutch])
    if heredity is not None:
        gather_heritable(kind, fish, mothers, picks, desk.clutch)
        for k in range(kind.trait_count):
            trait = heredity.traits[kind.first_trait + k]
            mutate(desk.stream, trait, fish.traits[desk.clutch, k, :count])
        if kind.loci:
            fertilise(desk, kind, store.fathers, fish.genome, fish.genome[desk.clutch, :count])
    multinomial(desk.stream, count, kind.mutation[: len(kinds)], desk.by_type[:])
    return page.type, count


@part
def _make_fresh(desk: Record, kind: Record, traits: np.ndarray, fish: Fish, run: Run) -> None:
    """Founders, released fish and mutants of another type all begin with the type's own values."""
    for k in range(kind.trait_count):
        values = fish.traits[run.page, k, run.start : run.end]
        give_fresh_values(desk.stream, traits[kind.first_trait + k], values)
    if kind.loci:
        give_fresh_genes(desk.stream, kind, fish.genome[run.page, run.start : run.end])
