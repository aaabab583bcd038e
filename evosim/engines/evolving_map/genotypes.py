"""Diploid genotypes under random mating.

The loci have equal effects and start at one frequency, so in an infinite population every
arrangement of k late alleles in a gamete stays equally common. A cell is then a pair of counts,
those of the two gametes that made the fish, and the map is exact for any number of loci.
"""

import math
from itertools import product

import numpy as np

from evosim.engines.evolving_map.cells import Cells, log_sum
from evosim.engines.tallies import Tallies
from evosim.model.year_map import log
from evosim.scenario.fish_type import FishType
from evosim.scenario.heredity import Genes, binomial_shares


class Genotypes(Cells):
    def __init__(self, fish: FishType, genes: Genes) -> None:
        super().__init__(fish)
        self._loci = loci = genes.loci
        pairs = list(product(range(loci + 1), repeat=2))
        first, second = np.array(pairs).T
        self._late = first + second
        self._heterozygous = self._late - 2 * first * second / loci
        self.log_fresh = _paired(log(binomial_shares(loci, genes.frequency)))
        self._chances = np.array([genes.chances_at(k, len(fish.ages)) for k in self._late]).T
        gametes = np.array([_gametes(loci, *pair) for pair in pairs])
        self._log_gametes = log(gametes @ _flips(loci, genes.rate))  # [cell, late alleles]

    def inherited(self, log_eggs: np.ndarray) -> np.ndarray:
        """Males sire eggs by the weights with which females lay, so both give one gamete pool."""
        total = log_sum(log_eggs)
        if total == -math.inf:
            return log_eggs
        return _paired(log_sum((log_eggs - total)[:, np.newaxis] + self._log_gametes)) + total

    def tally(self, tallies: Tallies, year: int, i: int, column: int, fish: np.ndarray) -> None:
        loci = self._loci
        tallies.genotypes[year, i, : 2 * loci + 1] = np.bincount(self._late, fish)
        tallies.late[year, i, :loci] = fish @ self._late / loci
        tallies.heterozygous[year, i, :loci] = fish @ self._heterozygous / loci


def _paired(log_gametes: np.ndarray) -> np.ndarray:
    return np.add.outer(log_gametes, log_gametes).ravel()


def _gametes(loci: int, first: int, second: int) -> np.ndarray:
    """A fish's gametes by their late alleles. Loci that are late twice always pass one on."""
    shares = np.zeros(loci + 1)
    for twice in range(max(0, first + second - loci), min(first, second) + 1):
        ways = math.comb(first, twice) * math.comb(loci - first, second - twice)
        mixed = first + second - 2 * twice
        passed_on = np.array(binomial_shares(mixed, 0.5))
        shares[twice : twice + mixed + 1] += ways / math.comb(loci, second) * passed_on
    return shares


def _flips(loci: int, rate: float) -> np.ndarray:
    """[before, after]: a gamete's late alleles, when each allele may turn into the other."""
    return np.array(
        [
            np.convolve(binomial_shares(late, 1 - rate), binomial_shares(loci - late, rate))
            for late in range(loci + 1)
        ]
    )
