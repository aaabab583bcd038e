"""One task: make a stretch of a brood's juveniles, a clutch at a time, and put them in pages.

The fish of a clutch are independent and alike in distribution. So to give each a type, an age or
a role by fixed chances, it is enough to draw how many get each, and to cut the clutch into runs.
"""

import numpy as np

from evosim.engines.individuals.copying import fetch_ahead, gather, gather_heritable
from evosim.engines.individuals.layout import (
    BY_SHARES,
    FATHER_ID,
    ID,
    MOTHER,
    NO_TYPE,
    NOBODY,
    FishColumns,
    Heredity,
    PageStore,
    Stretch,
)
from evosim.engines.individuals.mating import fertilise, give_fresh_genes
from evosim.engines.individuals.maturing import sort_by_own_age
from evosim.engines.individuals.pages import fill_next
from evosim.engines.individuals.picking import first_above, pick_by_weight, pick_evenly
from evosim.engines.individuals.tallying import tally
from evosim.engines.individuals.to_sea import send_to_sea
from evosim.engines.individuals.traits import give_fresh_values, mutate, scatter
from evosim.jit import Record, kernel, part
from evosim.jit.loops import fill
from evosim.model.rates import Rates
from evosim.sampling.counts import multinomial
from evosim.sampling.generator import BIRTHS, FOUNDING, PEDIGREE, open_stream


@kernel
def make_juveniles(
    progress: Record,
    task: Record,
    task_pages: np.ndarray,
    types: np.ndarray,
    store: PageStore,
    fish: FishColumns,
    heredity: Heredity | None,
    rates: Rates,
) -> None:
    """Make one task's juveniles. Several threads may be in here at once, each with its own."""
    _open_stream(progress, task)
    made = task.first
    while made < task.end:
        if progress.fresh_type == NO_TYPE:
            mother_type, count = _inherit(
                progress, task, task_pages, types, store, fish, heredity, made
            )
        else:
            mother_type, count = NO_TYPE, _begin_lineages(progress, task, len(types), fish, made)
        if heredity is not None and fish.family.shape[1]:
            _number(progress, fish.family[task.clutch], made, count)
        made += count

        start = 0
        for type_ in range(len(types)):
            fish_type, count = types[type_], task.by_type[type_]
            if count == 0:
                continue
            stretch = Stretch(task.clutch, start, start + count)
            start += count
            if heredity is not None and type_ != mother_type:
                _make_fresh(task, fish_type, heredity.traits, fish, stretch)
            if heredity is not None and fish_type.age_rule != BY_SHARES:
                stretch = sort_by_own_age(
                    progress,
                    task,
                    fish_type,
                    fish,
                    stretch,
                    (rates, type_, heredity.stacks[task.index]),
                )
            else:
                multinomial(
                    task.stream, count, fish_type.share[: fish_type.oldest + 1], task.by_age[:]
                )
            if heredity is not None and fish_type.evolves and progress.born == progress.year:
                tally(task, fish_type, heredity, fish, stretch)
            send_to_sea(
                progress, task, task_pages, fish_type, store.pages, fish, heredity, type_, stretch
            )
    task.done = True


@part
def _open_stream(progress: Record, task: Record) -> None:
    """A task is named by its first juvenile: by its number in the year, or its new lineage."""
    block, purpose = task.first, BIRTHS
    if progress.fresh_type != NO_TYPE:
        block, purpose = progress.first_lineage + task.first, FOUNDING
    seed, point, replicate = progress.seed, progress.point, progress.replicate
    open_stream(task.stream, seed, point, replicate, progress.year, block, purpose)
    open_stream(task.side_stream, seed, point, replicate, progress.year, block, PEDIGREE)


@part
def _number(progress: Record, family: np.ndarray, made: int, count: int) -> None:
    for i in range(count):
        family[ID, i] = progress.first_id + made + i
        if progress.fresh_type != NO_TYPE:
            family[MOTHER, i] = family[FATHER_ID, i] = NOBODY


@part
def _begin_lineages(
    progress: Record, task: Record, types: int, fish: FishColumns, made: int
) -> int:
    """Fill the clutch with founders or released fish, and say how many."""
    count = min(task.end - made, fish.lineage.shape[1])
    for i in range(count):
        fish.lineage[task.clutch, i] = progress.first_lineage + made + i
    for type_ in range(types):
        task.by_type[type_] = count if type_ == progress.fresh_type else 0
    return count


@part
def _inherit(
    progress: Record,
    task: Record,
    task_pages: np.ndarray,
    types: np.ndarray,
    store: PageStore,
    fish: FishColumns,
    heredity: Heredity | None,
    made: int,
) -> tuple[int, int]:
    """Fill the clutch from the page of mothers whose turn it is. Give their type, and how many."""
    young_up_to = store.young_up_to[: progress.spawning]
    turn = first_above(young_up_to, made)
    end = min(task.end, made + fish.lineage.shape[1], young_up_to[turn])
    mothers, count = store.spawning[turn], end - made
    page, picks = store.pages[mothers], task.picks[:count]
    fish_type = types[page.type]
    if end == young_up_to[turn] < task.end:  # these are its last young
        ahead = store.spawning[first_above(young_up_to, end)]
        fetch_ahead(fish, ahead, store.pages[ahead].count)
        fill_next(task, task_pages, store, turn)

    done = 0
    if heredity is not None and page.weighed:
        pick_by_weight(task, fish.weight[mothers, : page.count], page, count, task.weights[:])
    elif heredity is not None and fish_type.has_s:
        own, done = fish.traits[task.clutch, 0], 1
        pick_by_weight(task, fish.traits[mothers, 0, : page.count], page, count, own)
    else:
        pick_evenly(task, page.count, count)
    gather(fish.lineage[mothers], picks, fish.lineage[task.clutch])
    if heredity is not None:
        gather_heritable(fish_type, fish, mothers, picks, task.clutch, done)
        for i in range(count if fish.family.shape[1] else 0):
            family = fish.family[task.clutch]
            family[MOTHER, i], family[FATHER_ID, i] = family[ID, i], NOBODY
        if fish_type.sexual:
            fertilise(task, fish_type, heredity, store, fish, count)
        for k in range(0 if fish_type.sexual else fish_type.trait_count):
            trait = heredity.traits[fish_type.first_trait + k]
            mutate(task.stream, trait, fish.traits[task.clutch, k, :count])
    multinomial(task.stream, count, fish_type.mutation[: len(types)], task.by_type[:])
    return page.type, count


@part
def _make_fresh(
    task: Record, fish_type: Record, traits: np.ndarray, fish: FishColumns, stretch: Stretch
) -> None:
    """Founders, released fish and mutants of another type all begin with the type's own values."""
    for k in range(fish_type.trait_count):
        values = fish.traits[stretch.page, k, stretch.start : stretch.end]
        trait = traits[fish_type.first_trait + k]
        if fish_type.sexual:
            bred = fish.traits[stretch.page, trait.bred, stretch.start : stretch.end]
            fill(bred, trait.start)
            scatter(task.stream, trait, trait.genetic_sd, bred, values)
        else:
            give_fresh_values(task.stream, trait, values)
    if fish_type.loci:
        give_fresh_genes(
            task.stream, fish_type, fish.genome[stretch.page, stretch.start : stretch.end]
        )
