"""Sex: who can father eggs this year, and what an egg gets from its two parents."""

import numpy as np
from numba import int64, uint64

from evosim.engines.individuals.layout import (
    COINS,
    FATHER_ID,
    GUIDES,
    ID,
    MALE,
    FishColumns,
    Heredity,
    PageStore,
)
from evosim.engines.individuals.traits import scatter
from evosim.jit import Record, apart, part
from evosim.jit.instructions import count_bits, high_product, prefetch
from evosim.sampling.counts import geometric
from evosim.sampling.generator import fill_words, fraction, random_word, uniform

HALF = np.uint64(32)  # a genome is two sets of up to 32 loci
_ONE_SET = np.uint64(2**32 - 1)
_BOTH_LATE = np.uint64(2**32 + 1)
_ROOT_HALF = 0.5**0.5


@part
def list_fathers(progress: Record, types: np.ndarray, store: PageStore) -> None:
    """List the spawning males by type, and let the females that have mates lay for both."""
    for type_ in range(len(types)):
        fish_type = types[type_]
        if fish_type.sexual:
            total = _list_males(progress, fish_type, store, type_)
            if total > 0:
                _index(store.fathers[fish_type.first_father : fish_type.end_father], total)
            for i in range(progress.spawning):
                page = store.pages[store.spawning[i]]
                if page.type == type_:
                    store.expected[i] *= 2 if total > 0 and not page.role & MALE else 0


@part
def _list_males(progress: Record, fish_type: Record, store: PageStore, type_: int) -> float:
    """Give their total weight, which is the eggs that they would lay if they were clonal."""
    fish_type.first_father, total, late, is_even = (
        progress.fathers,
        0.0,
        0.0,
        fish_type.trait_count == 0,
    )
    for i in range(progress.spawning):
        page = store.pages[store.spawning[i]]
        if page.type == type_ and page.role & MALE:
            total += store.expected[i]
            late += store.expected[i] * (page.late / max(1, 2 * page.count))
            is_even &= not page.weighed
            entry = store.fathers[progress.fathers]
            entry.page, entry.count, entry.up_to = store.spawning[i], page.count, total
            progress.fathers += 1
    fish_type.end_father, fish_type.late_sperm = progress.fathers, late / total if is_even else -1.0
    return total


@part
def count_late_alleles(genomes: np.ndarray) -> int:
    late = 0
    for i in range(len(genomes)):
        late += int64(count_bits(genomes[i]))
    return late


@part
def _index(fathers: np.ndarray, total: float) -> None:
    """A guide table (Chen & Asau 1974): where to begin the search, for each slice of [0, 1)."""
    for i in range(len(fathers)):
        fathers[i].up_to /= total
    found, slices = 0, GUIDES * len(fathers)
    for k in range(slices):
        while fathers[found].up_to <= k / slices:
            found += 1
        fathers[k // GUIDES].guide[k % GUIDES] = found


@part
def fertilise(
    task: Record,
    fish_type: Record,
    heredity: Heredity,
    store: PageStore,
    fish: FishColumns,
    count: int,
) -> None:
    """Turn a clutch of copies of mothers into their eggs, each with its own father."""
    males, sperm = store.fathers[fish_type.first_father : fish_type.end_father], task.sperm[:count]
    pages, places, words = task.father_page[:count], task.father_place[:count], task.words[:count]
    # Where nothing tells which father gave the allele, none is looked up.
    is_anonymous = fish_type.loci == 1 and fish_type.late_sperm >= 0
    fill_words(task.stream, pages)
    if is_anonymous:
        for i in range(count):
            sperm[i] = _BOTH_LATE * uint64(fraction(pages[i]) < fish_type.late_sperm)
    else:
        _pick_fathers(task.stream, males, store.pages, fish, pages, places)
        # Fathers are all over memory. They are read only now, so that many have loaded at once.
        for i in range(count if fish_type.loci else 0):
            sperm[i] = fish.genome[pages[i], places[i]]
    if fish_type.loci:
        eggs = fish.genome[task.clutch, :count]
        fill_words(task.stream, words)
        for i in range(count):
            eggs[i] = _gamete(eggs[i], words[i]) | _gamete(sperm[i], words[i] >> HALF) << HALF
        _flip_alleles(task.stream, eggs, fish_type.loci, fish_type.flip)
    for k in range(fish_type.trait_count):
        trait = heredity.traits[fish_type.first_trait + k]
        bred = fish.traits[task.clutch, trait.bred, :count]
        for i in range(count):
            bred[i] = (bred[i] + fish.traits[pages[i], trait.bred, places[i]]) * np.float32(0.5)
        scatter(
            task.stream, trait, trait.genetic_sd * _ROOT_HALF, bred, fish.traits[task.clutch, k]
        )
    for i in range(count if fish.family.shape[1] else 0):
        if is_anonymous:
            _find_father(task, males, store.pages, fish, i)
        fish.family[task.clutch, FATHER_ID, i] = fish.family[pages[i], ID, places[i]]
        fish.family[task.clutch, COINS, i] = words[i]


@apart
def _pick_fathers(
    stream: np.ndarray,
    fathers: np.ndarray,
    headers: np.ndarray,
    fish: FishColumns,
    pages: np.ndarray,
    places: np.ndarray,
) -> None:
    """Turn each random word in `pages` into a page, by its weight. Then pick one of its males."""
    fill_words(stream, places)
    slices = uint64(GUIDES * len(fathers))
    for i in range(len(places)):
        k = high_product(pages[i], slices)
        found = uint64(fathers[k // uint64(GUIDES)].guide[k % uint64(GUIDES)])
        while fathers[found].up_to <= fraction(pages[i]):
            found += uint64(1)
        number, males = fathers[found].page, uint64(fathers[found].count)
        pages[i], places[i] = number, high_product(places[i], males)
    # Apart from the search, many weights can load at once. Few fathers then need another try.
    for i in range(len(places) if fish.weight.shape[1] else 0):
        prefetch(fish.weight[pages[i], places[i] :].ctypes.data)
    for i in range(len(places)):
        number = pages[i]
        if fish.weight.shape[1] and headers[number].weighed:
            while uniform(stream) * headers[number].heaviest >= fish.weight[number, places[i]]:
                places[i] = high_product(random_word(stream), uint64(headers[number].count))
        if fish.traits.shape[1]:
            prefetch(fish.traits[number, fish.traits.shape[1] - 1, places[i] :].ctypes.data)
        if fish.genome.shape[1]:
            prefetch(fish.genome[number, places[i] :].ctypes.data)


@part
def _find_father(
    task: Record, males: np.ndarray, headers: np.ndarray, fish: FishColumns, i: int
) -> None:
    """For a pedigree: who gave an egg the allele that it got, and which of his two it was."""
    page, place = task.father_page[i : i + 1], task.father_place[i : i + 1]
    while True:
        page[0], coin = random_word(task.side_stream), random_word(task.side_stream) & uint64(1)
        _pick_fathers(task.side_stream, males, headers, fish, page, place)
        if _gamete(fish.genome[page[0], place[0]], coin) == task.sperm[i] & uint64(1):
            task.words[i] = task.words[i] & _ONE_SET | coin << HALF
            return


@part
def _gamete(genome: np.uint64, coins: np.uint64) -> np.uint64:
    """At each locus, a coin chooses one of the two alleles."""
    return ((genome & coins) | (genome >> HALF & ~coins)) & _ONE_SET


@part
def give_fresh_genes(stream: np.ndarray, fish_type: Record, genomes: np.ndarray) -> None:
    for i in range(len(genomes)):
        genomes[i] = 0
    _flip_alleles(stream, genomes, fish_type.loci, fish_type.frequency)


@part
def _flip_alleles(stream: np.ndarray, genomes: np.ndarray, loci: int, chance: float) -> None:
    """Flip each allele with this chance, stepping from one to the next by geometric gaps."""
    place = geometric(stream, chance)
    while place < 2 * loci * len(genomes):
        owner, allele = divmod(int(place), 2 * loci)
        genomes[owner] ^= uint64(1) << uint64(allele // 2) + HALF * uint64(allele % 2)
        place += 1 + geometric(stream, chance)
