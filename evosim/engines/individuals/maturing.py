"""Ages at return that follow from a fish's own traits, genes or size."""

import math

import numpy as np

from evosim.engines.individuals.copying import gather, gather_heritable
from evosim.engines.individuals.layout import Fish, Record, Run
from evosim.engines.individuals.picking import keep_accepted
from evosim.engines.inheritance import BY_CHANCES, BY_GENES
from evosim.jit import part
from evosim.sampling.gaussian import normal
from evosim.sampling.generator import fill_words, fraction
from evosim.sampling.instructions import count_bits


@part
def sort_by_own_age(ledger: Record, desk: Record, kind: Record, fish: Fish, run: Run) -> Run:
    """Draw each fish's age, and give the same fish youngest first, counted in `desk.by_age`."""
    count = run.end - run.start
    delays = desk.small[:count]  # how many of its type's ages each lets pass
    for i in range(count):
        delays[i] = 0
    if kind.age_rule == BY_GENES:
        _delay_by_genes(desk, kind, fish.genome[run.page, run.start : run.end], delays)
    elif kind.age_rule == BY_CHANCES:
        for k in range(kind.age_count - 1):
            _delay_by_chance(desk, fish.traits[run.page, kind.has_s + k, run.start :], k, delays)
    else:
        _delay_by_size(ledger, desk, kind, fish.traits, run, delays)
    _pick_in_order(desk, kind.ages[: kind.age_count], delays, run.start)
    gather(fish.lineage[run.page], desk.picks[:count], fish.lineage[desk.sorted])
    gather_heritable(kind, fish, run.page, desk.picks[:count], desk.sorted)
    return Run(desk.sorted, 0, count)


@part
def _delay_by_genes(desk: Record, kind: Record, genomes: np.ndarray, delays: np.ndarray) -> None:
    words, up_to = desk.words[: len(delays)], desk.reals[: 2 * kind.loci + 1]
    fill_words(desk.stream, words)
    for late in range(len(up_to)):
        up_to[late] = 0.0
    for k in range(kind.age_count - 1):
        for late in range(len(up_to)):
            up_to[late] += kind.by_genes[late, k]
        for i in range(len(delays)):
            delays[i] += fraction(words[i]) >= up_to[count_bits(genomes[i])]


@part
def _delay_by_chance(desk: Record, chances: np.ndarray, k: int, delays: np.ndarray) -> None:
    """Those that are still at sea at their type's age number k stay on, but for their chance."""
    words = desk.words[: len(delays)]
    fill_words(desk.stream, words)
    for i in range(len(delays)):
        delays[i] += (delays[i] == k) & (fraction(words[i]) >= chances[i])


@part
def _delay_by_size(
    ledger: Record,
    desk: Record,
    kind: Record,
    traits: np.ndarray,
    run: Run,
    delays: np.ndarray,
) -> None:
    usual = ledger.size / (1 + kind.crowding * ledger.eggs)
    noise, last = kind.noise, kind.age_count - 1
    for i in range(len(delays)):
        growth = usual * math.exp(noise * normal(desk.stream)) if noise > 0 else usual
        threshold = kind.threshold
        if kind.trait_count > kind.has_s:
            threshold = traits[run.page, kind.trait_count - 1, run.start + i]
        while delays[i] < last and growth * kind.length[delays[i]] < threshold:
            delays[i] += 1


@part
def _pick_in_order(desk: Record, ages: np.ndarray, delays: np.ndarray, start: int) -> None:
    candidates, accepted, made = desk.candidates, desk.accepted, 0
    for age in range(ages[-1] + 1):
        desk.by_age[age] = 0
    for k in range(len(ages)):
        for i in range(len(delays)):
            candidates[i], accepted[i] = start + i, delays[i] == k
        before, made = made, keep_accepted(desk, len(delays), made)
        desk.by_age[ages[k]] = made - before
