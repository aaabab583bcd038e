"""Ages at return that follow from a fish's own traits, genes or size."""

import math

import numpy as np
from numba import uint64

from evosim.engines.individuals.copying import gather, gather_heritable
from evosim.engines.individuals.instructions import count_bits
from evosim.engines.individuals.layout import Fish, Record, Run
from evosim.engines.inheritance import BY_CHANCES, BY_GENES, Inheritance
from evosim.jit import inlined, kernel
from evosim.sampling.gaussian import normal
from evosim.sampling.generator import fill_words, fraction


@kernel
def sort_by_own_age(
    ledger: Record, desk: Record, rules: Inheritance, kind: Record, type_: int, fish: Fish, run: Run
) -> Run:
    """Draw each fish's age, and give the same fish youngest first, counted in `desk.by_age`."""
    count = run.end - run.start
    delays = desk.small[:count]  # how many of its type's ages each lets pass
    for i in range(count):
        delays[i] = 0
    if rules.age_rule[type_] == BY_GENES:
        _delay_by_genes(desk, rules, type_, fish.genome[run.page, run.start : run.end], delays)
    elif rules.age_rule[type_] == BY_CHANCES:
        for k in range(rules.age_count[type_] - 1):
            _delay_by_chance(desk, fish.traits[run.page, kind.has_s + k, run.start :], k, delays)
    else:
        _delay_by_size(ledger, desk, rules, kind, type_, fish.traits, run, delays)
    _pick_in_order(desk, rules.ages[type_, : rules.age_count[type_]], delays, run.start)
    gather(fish.lineage[run.page], desk.picks[:count], fish.lineage[desk.sorted])
    gather_heritable(kind, fish, run.page, desk.picks[:count], desk.sorted)
    return Run(desk.sorted, 0, count)


@inlined
def _delay_by_genes(
    desk: Record, rules: Inheritance, type_: int, genomes: np.ndarray, delays: np.ndarray
) -> None:
    words, up_to = desk.words[: len(delays)], desk.reals[: 2 * rules.loci[type_] + 1]
    fill_words(desk.stream, words)
    for late in range(len(up_to)):
        up_to[late] = 0.0
    for k in range(rules.age_count[type_] - 1):
        for late in range(len(up_to)):
            up_to[late] += rules.by_genes[type_, late, k]
        for i in range(len(delays)):
            delays[i] += fraction(words[i]) >= up_to[count_bits(genomes[i])]


@inlined
def _delay_by_chance(desk: Record, chances: np.ndarray, k: int, delays: np.ndarray) -> None:
    """Those that are still at sea at their type's age number k stay on, but for their chance."""
    words = desk.words[: len(delays)]
    fill_words(desk.stream, words)
    for i in range(len(delays)):
        delays[i] += (delays[i] == k) & (fraction(words[i]) >= chances[i])


@inlined
def _delay_by_size(
    ledger: Record,
    desk: Record,
    rules: Inheritance,
    kind: Record,
    type_: int,
    traits: np.ndarray,
    run: Run,
    delays: np.ndarray,
) -> None:
    usual = ledger.size / (1 + rules.crowding[type_] * ledger.eggs)
    noise, last = rules.noise[type_], rules.age_count[type_] - 1
    for i in range(len(delays)):
        growth = usual * math.exp(noise * normal(desk.stream)) if noise > 0 else usual
        threshold = rules.threshold[type_]
        if kind.traits > kind.has_s:
            threshold = traits[run.page, kind.traits - 1, run.start + i]
        while delays[i] < last and growth * rules.length[type_, delays[i]] < threshold:
            delays[i] += 1


@inlined
def _pick_in_order(desk: Record, ages: np.ndarray, delays: np.ndarray, start: int) -> None:
    picks, made = desk.picks, uint64(0)
    for age in range(ages[-1] + 1):
        desk.by_age[age] = 0
    for k in range(len(ages)):
        before = made
        for i in range(len(delays)):
            picks[made] = start + i
            made += uint64(delays[i] == k)
        desk.by_age[ages[k]] = made - before
