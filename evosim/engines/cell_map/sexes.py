"""Types with two sexes, under random mating: genotypes, and breeding values.

The loci have equal effects and start at one frequency, so in an infinite population every
arrangement of k late alleles in a gamete stays equally common. A genotype is then a pair of counts,
those of the two gametes that made the fish, and the map is exact for any number of loci.

A spread has the genotype as its first axis, then one for each trait's breeding value, and in
`expressed` fish one for each trait's noise. Sums over evenly spaced points of a smooth curve are
almost exact, so these need few points.
"""

import math
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from evosim.engines.cell_map.cells import Cells, Spread, log_sum
from evosim.engines.tallies import Tallies, tally_traits
from evosim.model.year_map import log
from evosim.scenario.fish_type import FishType
from evosim.scenario.heredity import Heritable, binomial_shares

_REACH = 7.5  # standard deviations
_FAINT = 1e-13  # of the fullest point: an axis ends where it has less
_MOST_CELLS = 600_000


class Sexes(Cells):
    def __init__(self, fish: FishType) -> None:
        super().__init__(fish)
        genes, self._traits = fish.genes, fish.heritable
        self._loci = loci = genes.loci if genes else 0
        pairs = list(product(range(loci + 1), repeat=2))
        first, second = np.array(pairs).T
        self._late = first + second
        self._heterozygous = self._late - 2 * first * second / max(1, loci)
        gametes = np.array([_gametes(loci, *pair) for pair in pairs])
        self._log_gametes = log(gametes @ _flips(loci, genes.rate if genes else 0))  # [cell, late]
        self._steps, self._noises = _points(fish)
        alleles = log(binomial_shares(loci, genes.frequency if genes else 0))
        fresh, origin = _paired(alleles, alleles), list[int]()
        for trait, step in zip(self._traits, self._steps, strict=True):
            z = _even_points(step / trait.genetic_sd if trait.genetic_sd else 0)
            fresh, origin = np.add.outer(fresh, _log_normal(z)), [*origin, -(len(z) // 2)]
        self.fresh = Spread(tuple(origin), fresh)
        if genes and fish.maturity is None:
            chances = np.array([genes.chances_at(k, len(fish.ages)) for k in self._late]).T
            self._chances = chances.reshape(*chances.shape, *[1] * 2 * len(self._traits))

    def traits(self, fish: Spread) -> dict[str, ArrayLike]:
        late, *axes = np.ix_(self._late, *map(np.arange, fish.log.shape[1:]))
        found: dict[str, ArrayLike] = {"late_alleles": late}
        for k, trait in enumerate(self._traits):
            bred = trait.start + self._steps[k] * (fish.origin[k] + axes[k])
            found[trait.name] = bred + trait.noise * self._noises[k][axes[len(self._traits) + k]]
        return found

    def expressed(self, juveniles: Spread) -> Spread:
        logs = juveniles.log
        for z in self._noises:
            logs = np.add.outer(logs, _log_normal(z))
        return Spread(juveniles.origin, logs)

    def heritable_part(self, fish: Spread) -> Spread:
        by_noise = fish.log.reshape(*fish.log.shape[: 1 + len(self._traits)], -1)
        return Spread(fish.origin, log_sum(np.moveaxis(by_noise, -1, 0)))

    def inherited(self, mothers: Spread, fathers: Spread) -> Spread:
        if (total := mothers.log_total) == -math.inf:
            return mothers
        eggs, sperm = self._gamete_pool(mothers), self._gamete_pool(fathers)
        if not self._traits:
            return Spread((), _paired(eggs, sperm) + total)
        # The sum of the parents' breeding values is a convolution.
        shape, axes = (
            (np.add(eggs.shape[1:], sperm.shape[1:]) - 1).tolist(),
            range(-len(self._traits), 0),
        )
        waves = [np.fft.rfftn(np.exp(pool), shape, axes) for pool in (eggs, sperm)]
        sums = np.fft.irfftn(waves[0][:, np.newaxis] * waves[1], shape, axes).reshape(-1, *shape)
        shares, origin = np.maximum(sums, 0), list[int]()
        for k, trait in enumerate(self._traits):
            first = mothers.origin[k] + fathers.origin[k]
            first, moved = _segregated(shares.swapaxes(k + 1, -1), first, trait, self._steps[k])
            shares, origin = moved.swapaxes(k + 1, -1), [*origin, first]
        return Spread(tuple(origin), log(shares / shares.sum()) + total)

    def tally(
        self, tallies: Tallies, year: int, i: int, column: int, fish: Spread, capacity: float
    ) -> None:
        counts, values, loci = capacity * np.exp(fish.log), self.traits(fish), self._loci
        for k, trait in enumerate(self._traits):
            each = np.broadcast_to(values[trait.name], counts.shape).ravel()
            tally_traits(tallies, year, column + k, trait, each, counts.ravel())
        if loci:
            by_genotype = counts.reshape(len(self._late), -1).sum(axis=1)
            tallies.genotypes[year, i, : 2 * loci + 1] = np.bincount(self._late, by_genotype)
            tallies.late[year, i, :loci] = by_genotype @ self._late / loci
            tallies.heterozygous[year, i, :loci] = by_genotype @ self._heterozygous / loci

    def _gamete_pool(self, parents: Spread) -> np.ndarray:
        """Log shares by a gamete's late alleles, and then its parent's breeding values."""
        gametes = self._log_gametes.reshape(*self._log_gametes.shape, *[1] * len(self._traits))
        return log_sum((parents.log - parents.log_total)[:, np.newaxis] + gametes)


def sexes_objection(fish: FishType) -> str | None:
    steps, noises = _points(fish)
    spreads = [each.genetic_sd or 0 for each in fish.heritable]
    bred = [1 + 2 * _REACH * sd / step for sd, step in zip(spreads, steps, strict=True)]
    genotypes = (fish.genes.loci + 1) ** 2 if fish.genes else 1
    if genotypes * math.prod([*bred, *map(len, noises)]) <= _MOST_CELLS:
        return None
    return "would need too many cells for so many traits and loci of one type"


def _points(fish: FishType) -> tuple[list[float], list[np.ndarray]]:
    """For each trait: the step of its breeding values, and the points of its standardised noise."""
    is_alone = len(fish.heritable) == 1 and not fish.genes
    steps, noises = [], []
    for trait in fish.heritable:
        # Without noise, two points then fall in each bin of the histogram.
        fraction = (0.2 if trait.noise else 0.08) if is_alone else 0.6
        steps.append(fraction * (trait.genetic_sd or 1))
        noises.append(_even_points((0.3 if is_alone else 0.8) * bool(trait.noise)))
    return steps, noises


def _even_points(step: float) -> np.ndarray:
    reach = int(_REACH / step) if step else 0
    return step * np.arange(-reach, reach + 1)


def _log_normal(z: np.ndarray) -> np.ndarray:
    return np.asarray(-(z**2) / 2 - log_sum(-(z**2) / 2))


def _segregated(
    sums: np.ndarray, first: int, trait: Heritable, step: float
) -> tuple[int, np.ndarray]:
    """From the parents' sum along the last axis, to the juveniles' values and their first point."""
    if not trait.genetic_sd:
        return 0, sums
    middles = (first + np.arange(sums.shape[-1])) / 2
    spread = trait.genetic_sd / math.sqrt(2) / step
    points = np.arange(math.floor(middles[0] - _REACH * spread), middles[-1] + _REACH * spread)
    kernel = np.exp(-(((points - middles[:, np.newaxis]) / spread) ** 2) / 2)
    shares = sums @ (kernel / kernel.sum(axis=1, keepdims=True))
    by_point = shares.reshape(-1, len(points)).sum(axis=0)
    low, high = np.flatnonzero(by_point > _FAINT * by_point.max())[[0, -1]]
    return int(points[low]), shares[..., low : high + 1]


def _paired(log_eggs: np.ndarray, log_sperm: np.ndarray) -> np.ndarray:
    return np.add.outer(log_eggs, log_sperm).ravel()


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
