"""Sums over juveniles, taken while they are in the cache.

Each task has a draft of the year's row. Drafts are added up in the order of the tasks, so that
threads do not change even the rounding.
"""

import numpy as np
from numba import uint64

from evosim.engines.individuals.layout import FishColumns, Heredity, Stretch
from evosim.engines.individuals.mating import HALF
from evosim.engines.tallies import BINS, NUDGE
from evosim.jit import Record, apart, part
from evosim.jit.instructions import add_in_any_order, count_bits


@apart
def weigh(page: Record, weights: np.ndarray) -> None:
    """Note in a page's header what picking mothers from it will need."""
    # Floats that are not negative have the order of their bits, and a maximum of whole
    # numbers, unlike one of floats, compiles to vector instructions.
    bits, total, largest = weights.view(np.int32), 0.0, np.int32(0)
    for i in range(len(weights)):
        total = add_in_any_order(total, weights[i])
        largest = max(largest, bits[i])
    page.weight += total
    page.heaviest = max(page.heaviest, np.int32(largest).view(np.float32))


@part
def tally(
    task: Record, fish_type: Record, heredity: Heredity, fish: FishColumns, stretch: Stretch
) -> None:
    draft = heredity.drafts[task.index]
    for age in range(1, fish_type.oldest + 1):
        draft[fish_type.returns + age] += task.by_age[age]
    for k in range(fish_type.trait_count):
        values = fish.traits[stretch.page, k, stretch.start : stretch.end]
        _tally_trait(task, heredity.traits[fish_type.first_trait + k], values, draft)
    if fish_type.loci:
        _tally_genes(task, fish_type, fish.genome[stretch.page, stretch.start : stretch.end], draft)


@apart
def _tally_trait(task: Record, trait: Record, values: np.ndarray, draft: np.ndarray) -> None:
    start, low, bins = trait.start, trait.low, task.small[: len(values)]
    scale, shift, squares = BINS / (trait.high - low), 0.0, 0.0
    ring = 1 / BINS if trait.bred >= 0 else 0.0
    for i in range(len(values)):
        shift = add_in_any_order(shift, values[i] - start)
        squares = add_in_any_order(squares, (values[i] - start) * (values[i] - start))
        place = (values[i] - low) * scale + NUDGE
        place -= BINS * np.floor(place * ring)
        bins[i] = np.int32(min(max(place, 0.0), BINS - 1.0))
    draft[trait.shift] += shift
    draft[trait.squares] += squares
    _count(bins, task.counters, draft[trait.histogram : trait.histogram + BINS])


@apart
def _tally_genes(task: Record, fish_type: Record, genomes: np.ndarray, draft: np.ndarray) -> None:
    for locus in range(fish_type.loci):
        late = mixed = uint64(0)
        for i in range(len(genomes)):
            first = genomes[i] >> uint64(locus) & uint64(1)
            second = genomes[i] >> uint64(locus) + HALF & uint64(1)
            late, mixed = late + first + second, mixed + (first ^ second)
        draft[fish_type.late + locus] += late
        draft[fish_type.heterozygous + locus] += mixed
    classes = task.small[: len(genomes)]
    for i in range(len(genomes)):
        classes[i] = count_bits(genomes[i])
    _count(
        classes,
        task.counters,
        draft[fish_type.genotypes : fish_type.genotypes + 2 * fish_type.loci + 1],
    )


@apart
def _count(classes: np.ndarray, counters: np.ndarray, totals: np.ndarray) -> None:
    """Four counters take turns for each class, as neighbours would queue up for a single one."""
    fours = len(classes) // 4
    for i in range(fours):
        a, b, c, d = classes[4 * i], classes[4 * i + 1], classes[4 * i + 2], classes[4 * i + 3]
        counters[0, a] += 1
        counters[1, b] += 1
        counters[2, c] += 1
        counters[3, d] += 1
    for i in range(4 * fours, len(classes)):
        counters[0, classes[i]] += 1
    for turn in range(4):
        for k in range(len(totals)):
            totals[k] += counters[turn, k]
            counters[turn, k] = 0


@part
def merge_draft(draft: np.ndarray, total: np.ndarray) -> None:
    for i in range(len(draft)):
        total[i] += draft[i]
        draft[i] = 0.0
