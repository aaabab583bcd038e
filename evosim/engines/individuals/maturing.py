"""Ages at return that follow from a fish's own traits, genes or size."""

import math

import numpy as np

from evosim.engines.individuals.copying import gather, gather_heritable
from evosim.engines.individuals.formulas import fish_rate, spread_out
from evosim.engines.individuals.layout import BY_CHANCES, BY_FORMULA, BY_GENES, FishColumns, Stretch
from evosim.engines.individuals.picking import places_of_flags
from evosim.jit import Record, part
from evosim.jit.instructions import count_bits
from evosim.model.rates import MATURITY, Rates
from evosim.sampling.gaussian import normal
from evosim.sampling.generator import fill_words, fraction


@part
def sort_by_own_age(
    progress: Record,
    task: Record,
    fish_type: Record,
    fish: FishColumns,
    stretch: Stretch,
    formula: tuple[Rates, int, np.ndarray],
) -> Stretch:
    """Draw each fish's age, and give the same fish youngest first, counted in `task.by_age`.

    `formula` is the rates, the type's number and a stack.
    """
    count = stretch.end - stretch.start
    delays = task.small[:count]  # how many of its type's ages each lets pass
    for i in range(count):
        delays[i] = 0
    if fish_type.age_rule == BY_GENES:
        _delay_by_genes(
            task, fish_type, fish.genome[stretch.page, stretch.start : stretch.end], delays
        )
    elif fish_type.age_rule == BY_FORMULA:
        rates, type_, stack = formula
        for k in range(fish_type.age_count - 1):
            asked = MATURITY, type_, fish_type.ages[k], progress.born, progress.size, progress.eggs
            chance = fish_rate(rates, asked, fish, stretch, stack, task.seen)
            _delay_by_chance(task, spread_out(chance, stack[0, :count]), k, delays)
    elif fish_type.age_rule == BY_CHANCES:
        for k in range(fish_type.age_count - 1):
            _delay_by_chance(
                task, fish.traits[stretch.page, fish_type.has_s + k, stretch.start :], k, delays
            )
    else:
        _delay_by_size(progress, task, fish_type, fish.traits, stretch, delays)
    _pick_in_order(task, fish_type.ages[: fish_type.age_count], delays, stretch.start)
    gather(fish.lineage[stretch.page], task.picks[:count], fish.lineage[task.by_age_page])
    gather_heritable(fish_type, fish, stretch.page, task.picks[:count], task.by_age_page, 0)
    return Stretch(task.by_age_page, 0, count)


@part
def _delay_by_genes(
    task: Record, fish_type: Record, genomes: np.ndarray, delays: np.ndarray
) -> None:
    words, up_to = task.words[: len(delays)], task.reals[: 2 * fish_type.loci + 1]
    fill_words(task.stream, words)
    for late in range(len(up_to)):
        up_to[late] = 0.0
    for k in range(fish_type.age_count - 1):
        for late in range(len(up_to)):
            up_to[late] += fish_type.by_genes[late, k]
        for i in range(len(delays)):
            delays[i] += fraction(words[i]) >= up_to[count_bits(genomes[i])]


@part
def _delay_by_chance(task: Record, chances: np.ndarray, k: int, delays: np.ndarray) -> None:
    """Those that are still at sea at their type's age number k stay on, but for their chance."""
    words = task.words[: len(delays)]
    fill_words(task.stream, words)
    for i in range(len(delays)):
        delays[i] += (delays[i] == k) & (fraction(words[i]) >= chances[i])


@part
def _delay_by_size(
    progress: Record,
    task: Record,
    fish_type: Record,
    traits: np.ndarray,
    stretch: Stretch,
    delays: np.ndarray,
) -> None:
    usual = progress.size / (1 + fish_type.crowding * progress.eggs)
    noise, last = fish_type.noise, fish_type.age_count - 1
    for i in range(len(delays)):
        growth = usual * math.exp(noise * normal(task.stream)) if noise > 0 else usual
        threshold = fish_type.threshold
        if fish_type.threshold_trait >= 0:
            threshold = traits[stretch.page, fish_type.threshold_trait, stretch.start + i]
        while delays[i] < last and growth * fish_type.length[delays[i]] < threshold:
            delays[i] += 1


@part
def _pick_in_order(task: Record, ages: np.ndarray, delays: np.ndarray, start: int) -> None:
    flags, made = task.flags[:], 0
    for age in range(ages[-1] + 1):
        task.by_age[age] = 0
    for k in range(len(ages)):
        for i in range(len(delays)):
            flags[i] = delays[i] == k
        before, made = made, places_of_flags(flags, len(delays), start, task.picks[:], made)
        task.by_age[ages[k]] = made - before
