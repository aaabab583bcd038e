"""Sex: who can father eggs this year, and the genes that an egg gets from its two parents."""

import numpy as np
from numba import int64, uint64

from evosim.engines.individuals.layout import GUIDES, MALE, Record, Store
from evosim.jit import part
from evosim.sampling.counts import geometric
from evosim.sampling.generator import fill_words, fraction
from evosim.sampling.instructions import count_bits, high_product, prefetch

HALF = np.uint64(32)  # a genome is two sets of up to 32 loci
_ONE_SET = np.uint64(2**32 - 1)
_BOTH_LATE = np.uint64(2**32 + 1)


@part
def list_fathers(ledger: Record, kinds: np.ndarray, store: Store) -> None:
    """List the spawning males by type, and let the females that have mates lay for both."""
    for type_ in range(len(kinds)):
        kind = kinds[type_]
        if kind.loci:
            total = _list_males(ledger, kind, store, type_)
            if total > 0:
                _index(store.fathers[kind.first_father : kind.end_father], total)
            for i in range(ledger.spawning):
                page = store.pages[store.spawning[i]]
                if page.type == type_:
                    store.expected[i] *= 2 if total > 0 and not page.role & MALE else 0


@part
def _list_males(ledger: Record, kind: Record, store: Store, type_: int) -> float:
    """Give their total weight, which is the eggs that they would lay if they were clonal."""
    kind.first_father, total, late = ledger.fathers, 0.0, 0.0
    for i in range(ledger.spawning):
        page = store.pages[store.spawning[i]]
        if page.type == type_ and page.role & MALE:
            total += store.expected[i]
            late += store.expected[i] * (page.late / (2 * page.count))
            entry = store.fathers[ledger.fathers]
            entry.page, entry.count, entry.up_to = store.spawning[i], page.count, total
            ledger.fathers += 1
    kind.end_father, kind.late_sperm = ledger.fathers, late / total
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
    desk: Record, kind: Record, fathers: np.ndarray, genome: np.ndarray, eggs: np.ndarray
) -> None:
    """Turn copies of the mothers' genomes into those of their eggs, each with its own father."""
    sperm, words = desk.sperm[: len(eggs)], desk.words[: len(eggs)]
    fill_words(desk.stream, words)
    if kind.loci == 1:  # nothing then tells which father gave the allele, so none is looked up
        late_sperm = kind.late_sperm
        for i in range(len(eggs)):
            sperm[i] = _BOTH_LATE * uint64(fraction(words[i]) < late_sperm)
    else:
        males = fathers[kind.first_father : kind.end_father]
        _pick_fathers(desk.stream, males, genome, words, sperm)
    fill_words(desk.stream, words)
    for i in range(len(eggs)):
        eggs[i] = _gamete(eggs[i], words[i]) | _gamete(sperm[i], words[i] >> HALF) << HALF
    _flip_alleles(desk.stream, eggs, kind.loci, kind.flip)


@part
def _pick_fathers(
    stream: np.ndarray, fathers: np.ndarray, genome: np.ndarray, words: np.ndarray, out: np.ndarray
) -> None:
    """A page by weight, for each of the words. Then one of its males, who all weigh the same."""
    fill_words(stream, out)
    slices = uint64(GUIDES * len(fathers))
    for i in range(len(out)):
        k = high_product(words[i], slices)
        found = uint64(fathers[k // uint64(GUIDES)].guide[k % uint64(GUIDES)])
        while fathers[found].up_to <= fraction(words[i]):
            found += uint64(1)
        words[i] = fathers[found].page
        out[i] = high_product(out[i], uint64(fathers[found].count))
        prefetch(genome[words[i], out[i] :].ctypes.data)
    # Fathers are all over memory. They are read only now, so that many have loaded at once.
    for i in range(len(out)):
        out[i] = genome[words[i], out[i]]


@part
def _gamete(genome: np.uint64, coins: np.uint64) -> np.uint64:
    """At each locus, a coin chooses one of the two alleles."""
    return ((genome & coins) | (genome >> HALF & ~coins)) & _ONE_SET


@part
def give_fresh_genes(stream: np.ndarray, kind: Record, genomes: np.ndarray) -> None:
    for i in range(len(genomes)):
        genomes[i] = 0
    _flip_alleles(stream, genomes, kind.loci, kind.frequency)


@part
def _flip_alleles(stream: np.ndarray, genomes: np.ndarray, loci: int, chance: float) -> None:
    """Flip each allele with this chance, stepping from one to the next by geometric gaps."""
    place = geometric(stream, chance)
    while place < 2 * loci * len(genomes):
        owner, allele = divmod(int(place), 2 * loci)
        genomes[owner] ^= uint64(1) << uint64(allele // 2) + HALF * uint64(allele % 2)
        place += 1 + geometric(stream, chance)
