"""Sex: who can father eggs this year, and the genes that an egg gets from its two parents."""

import numpy as np
from numba import uint64

from evosim.engines.individuals.layout import GUIDES, MALE, Record, Run, Store
from evosim.engines.inheritance import Inheritance
from evosim.jit import inlined, kernel
from evosim.sampling.counts import geometric
from evosim.sampling.generator import fill_words, fraction, wide_product

HALF = np.uint64(32)  # a genome is two sets of up to 32 loci
ONE_SET = np.uint64(2**32 - 1)


@kernel
def list_fathers(ledger: Record, kinds: np.ndarray, store: Store, fathers_from: np.ndarray) -> None:
    """List the spawning males by type, and let the females that have mates lay for both."""
    for type_ in range(len(kinds)):
        if kinds[type_].sexual:
            total = _list_males(ledger, store, type_)
            if total > 0:
                _index(store.fathers[fathers_from[type_] : ledger.fathers], total)
            for i in range(ledger.spawning):
                page = store.pages[store.spawning[i]]
                if page.type == type_:
                    store.expected[i] *= 2 if total > 0 and not page.role & MALE else 0
        fathers_from[type_ + 1] = ledger.fathers


@inlined
def _list_males(ledger: Record, store: Store, type_: int) -> float:
    total = 0.0
    for i in range(ledger.spawning):
        page = store.pages[store.spawning[i]]
        if page.type == type_ and page.role & MALE:
            total += store.expected[i]
            entry = store.fathers[ledger.fathers]
            entry.page, entry.count, entry.up_to = store.spawning[i], page.count, total
            ledger.fathers += 1
    return total


@inlined
def _index(fathers: np.ndarray, total: float) -> None:
    """A guide table (Chen & Asau 1974): where to begin the search, for each slice of [0, 1)."""
    for i in range(len(fathers)):
        fathers[i].up_to /= total
    found, slices = 0, GUIDES * len(fathers)
    for k in range(slices):
        while fathers[found].up_to <= k / slices:
            found += 1
        fathers[k // GUIDES].guide[k % GUIDES] = found


@kernel
def fertilise(
    desk: Record, rules: Inheritance, type_: int, fathers: np.ndarray, genome: np.ndarray, run: Run
) -> None:
    """Turn copies of the mothers' genomes into those of their eggs, each with its own father."""
    eggs = genome[run.page, run.start : run.end]
    sperm, words = desk.sperm[: len(eggs)], desk.words[: len(eggs)]
    _pick_fathers(desk.stream, fathers, genome, words, sperm)
    fill_words(desk.stream, words)
    for i in range(len(eggs)):
        eggs[i] = _gamete(eggs[i], words[i]) | _gamete(sperm[i], words[i] >> HALF) << HALF
    _flip_alleles(desk.stream, eggs, rules.loci[type_], rules.flip[type_])


@inlined
def _pick_fathers(
    stream: np.ndarray, fathers: np.ndarray, genome: np.ndarray, words: np.ndarray, out: np.ndarray
) -> None:
    """A page by weight, then one of its males, who all weigh the same."""
    fill_words(stream, words)
    fill_words(stream, out)
    slices = uint64(GUIDES * len(fathers))
    for i in range(len(out)):
        k = wide_product(words[i], slices)[0]
        found = uint64(fathers[k // uint64(GUIDES)].guide[k % uint64(GUIDES)])
        while fathers[found].up_to <= fraction(words[i]):
            found += uint64(1)
        words[i] = fathers[found].page
        out[i] = wide_product(out[i], uint64(fathers[found].count))[0]
    # These reads miss the cache. In a loop of their own, many of them wait at once.
    for i in range(len(out)):
        out[i] = genome[words[i], out[i]]


@inlined
def _gamete(genome: np.uint64, coins: np.uint64) -> np.uint64:
    """At each locus, a coin chooses one of the two alleles."""
    return ((genome & coins) | (genome >> HALF & ~coins)) & ONE_SET


@inlined
def give_fresh_genes(
    stream: np.ndarray, rules: Inheritance, type_: int, genome: np.ndarray, run: Run
) -> None:
    if rules.loci[type_]:
        fresh = genome[run.page, run.start : run.end]
        for i in range(len(fresh)):
            fresh[i] = 0
        _flip_alleles(stream, fresh, rules.loci[type_], rules.frequency[type_])


@kernel
def _flip_alleles(stream: np.ndarray, genomes: np.ndarray, loci: int, chance: float) -> None:
    """Flip each allele with this chance, stepping from one to the next by geometric gaps."""
    place = geometric(stream, chance)
    while place < 2 * loci * len(genomes):
        owner, allele = divmod(int(place), 2 * loci)
        genomes[owner] ^= uint64(1) << uint64(allele // 2) + HALF * uint64(allele % 2)
        place += 1 + geometric(stream, chance)
