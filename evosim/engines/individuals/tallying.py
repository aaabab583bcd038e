"""Sums over juveniles, taken while they are in the cache.

Each desk has a draft of the year's row. Drafts are added up in the order of the tasks, so that
threads do not change even the rounding.
"""

import numpy as np
from numba import uint64

from evosim.engines.individuals.instructions import add_in_any_order, count_bits
from evosim.engines.individuals.layout import Fish, Record, Run
from evosim.engines.individuals.mating import HALF
from evosim.engines.inheritance import Inheritance
from evosim.engines.tallies import BINS, NUDGE, Tallies
from evosim.jit import inlined, kernel


@kernel
def weigh(page: Record, own_s: np.ndarray) -> None:
    """Note in a page's header what picking mothers from it will need."""
    # Floats that are not negative have the order of their bits, and a maximum of whole
    # numbers, unlike one of floats, compiles to vector instructions.
    bits, total, largest = own_s.view(np.int32), 0.0, np.int32(0)
    for i in range(len(own_s)):
        total = add_in_any_order(total, own_s[i])
        largest = max(largest, bits[i])
    page.weight += total
    page.heaviest = max(page.heaviest, np.int32(largest).view(np.float32))


@kernel
def tally(
    desk: Record,
    rules: Inheritance,
    drafts: Tallies,
    kind: Record,
    type_: int,
    fish: Fish,
    run: Run,
) -> None:
    for age in range(kind.oldest + 1):
        drafts.returns[desk.index, type_, age] += desk.by_age[age]
    for own in range(kind.traits):
        values = fish.traits[run.page, own, run.start : run.end]
        _tally_trait(desk, rules, drafts, rules.first_trait[type_] + own, values)
    if kind.sexual:
        genomes = fish.genome[run.page, run.start : run.end]
        _tally_genes(desk, drafts, type_, rules.loci[type_], genomes)


@inlined
def _tally_trait(
    desk: Record, rules: Inheritance, drafts: Tallies, trait: int, values: np.ndarray
) -> None:
    start, low, bins = rules.start[trait], rules.low[trait], desk.small[: len(values)]
    scale, shift, squares = BINS / (rules.high[trait] - low), 0.0, 0.0
    for i in range(len(values)):
        shift = add_in_any_order(shift, values[i] - start)
        squares = add_in_any_order(squares, (values[i] - start) * (values[i] - start))
        bins[i] = np.int32(min(max((values[i] - low) * scale + NUDGE, 0.0), BINS - 1.0))
    drafts.shift[desk.index, trait] += shift
    drafts.squares[desk.index, trait] += squares
    _count(bins, desk.counters, drafts.histogram[desk.index, trait])


@inlined
def _tally_genes(desk: Record, drafts: Tallies, type_: int, loci: int, genomes: np.ndarray) -> None:
    for locus in range(loci):
        late = mixed = uint64(0)
        for i in range(len(genomes)):
            first = genomes[i] >> uint64(locus) & uint64(1)
            second = genomes[i] >> uint64(locus) + HALF & uint64(1)
            late, mixed = late + first + second, mixed + (first ^ second)
        drafts.late[desk.index, type_, locus] += late
        drafts.heterozygous[desk.index, type_, locus] += mixed
    classes = desk.small[: len(genomes)]
    for i in range(len(genomes)):
        classes[i] = count_bits(genomes[i])
    _count(classes, desk.counters, drafts.genotypes[desk.index, type_])


@kernel
def _count(classes: np.ndarray, counters: np.ndarray, totals: np.ndarray) -> None:
    """Four counters take turns for each class, as neighbours would queue up for a single one."""
    fours = len(classes) // 4
    for i in range(fours):
        for turn in range(4):
            counters[turn, classes[4 * i + turn]] += 1
    for i in range(4 * fours, len(classes)):
        counters[0, classes[i]] += 1
    for turn in range(4):
        for k in range(len(totals)):
            totals[k] += counters[turn, k]
            counters[turn, k] = 0


@kernel
def merge_tallies(drafts: Tallies, tallies: Tallies, desk: int, year: int) -> None:
    _move(drafts.shift[desk], tallies.shift[year])
    _move(drafts.squares[desk], tallies.squares[year])
    for trait in range(drafts.histogram.shape[1]):
        _move(drafts.histogram[desk, trait], tallies.histogram[year, trait])
    for type_ in range(drafts.returns.shape[1]):
        _move(drafts.returns[desk, type_], tallies.returns[year, type_])
        _move(drafts.genotypes[desk, type_], tallies.genotypes[year, type_])
        _move(drafts.late[desk, type_], tallies.late[year, type_])
        _move(drafts.heterozygous[desk, type_], tallies.heterozygous[year, type_])


@inlined
def _move(draft: np.ndarray, total: np.ndarray) -> None:
    for i in range(len(draft)):
        total[i] += draft[i]
        draft[i] = 0.0
