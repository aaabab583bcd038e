"""One fish: what it inherits, when it returns, and how many eggs it lays."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import mesa
import numpy as np

from evosim.scenario.fish_type import FishType
from evosim.scenario.heredity import Genes, Heritable, Maturation, Trait


class Kind(NamedTuple):
    """A type of the scenario, with what its fish look up most often."""

    name: str
    spec: FishType
    c: float
    shares: dict[int, float]
    heritable: list[Heritable]


class Brood(NamedTuple):
    """What the juveniles of one year have in common."""

    year: int
    size: float
    egg_density: float


class _Counters(WeakKeyDictionary[mesa.Model, Iterator[int]]):
    def __getitem__(self, model: mesa.Model) -> Iterator[int]:
        return self.setdefault(model, itertools.count(1))


class Fish(mesa.Agent):
    """A fish that spawns once and dies. To change its life, override its public methods.

    Draw random numbers from `self.rng`, so that the seed fixes the run.

    Attributes:
        type: The name of its type.
        born: The year of its birth.
        age: The age at which it returns to spawn.
        size: What multiplies its eggs. It is 1 unless the lake or the environment sets it.
        lineage: The number of the founder that it descends from, through mothers.
        traits: Its heritable values by name.
        genes: With sex, an array of 2 by loci in which True is a late allele; otherwise None.
        sex: "female" or "male"; None without genes.
    """

    # Mesa 3.3 numbers agents in a dict that would keep every model alive for ever.
    _ids = _Counters()

    def __init__(self, model: mesa.Model, kind: Kind, brood: Brood, lineage: int) -> None:
        super().__init__(model)
        self._kind, self._brood = kind, brood
        self.type, self.born, self.size, self.lineage = kind.name, brood.year, brood.size, lineage
        self.age = 0
        self.traits: dict[str, float] = {}
        self.genes: np.ndarray | None = None
        self.sex: str | None = None
        if kind.spec.genes:
            self.sex = "female" if self.rng.random() < 0.5 else "male"

    @property
    def due(self) -> int:
        """The year of its return."""
        return self.born + self.age

    def found(self) -> None:
        """Take the type's starting values: for a founder, a released fish or a mutant type."""
        for name, _, start, trait in self._kind.heritable:
            self.traits[name] = _bounded(self.rng.normal(start, trait.spread), trait)
        if genes := self._kind.spec.genes:
            self.genes = self.rng.random((2, genes.loci)) < genes.frequency

    def inherit(self, mother: "Fish", father: "Fish | None") -> None:
        """Copy the parents, apart from mutation. Without genes there is no father."""
        for name, _, _, trait in self._kind.heritable:
            self.traits[name] = mother.traits[name]
            if self.rng.random() < trait.rate:
                self.traits[name] = _bounded(self.rng.normal(self.traits[name], trait.step), trait)
        if father and (genes := self._kind.spec.genes):
            passed_on = np.array([mother._gamete(), father._gamete()])
            self.genes = passed_on ^ (self.rng.random(passed_on.shape) < genes.rate)

    def choose_age(self) -> int:
        """Its age at return, which is one of its type's. Called once, after it has inherited."""
        spec = self._kind.spec
        if len(self._kind.shares) == 1:
            return spec.oldest
        if spec.genes:
            return self._age_by_genes(spec.genes)
        if spec.maturation:
            return self._age_by_size(spec.maturation)
        if spec.traits and spec.traits.age:
            return self._age_by_chances()
        return self._age_by_shares()

    def step(self) -> None:
        """Called as each year of its life begins. Call `self.remove()` here to let it die."""

    def expected_eggs(self) -> float:
        """`c · s · size`: the mean over both sexes, and over those that do not live to spawn."""
        return self._kind.c * self._kind.spec.s_at(self.age, self.traits.get("s")) * self.size

    def lay_eggs(self, mean: float) -> int:
        """How many eggs it lays. `mean` is `expected_eggs() / survival`, doubled for a female."""
        return int(self.rng.poisson(mean))

    def _gamete(self) -> np.ndarray:
        assert self.genes is not None
        first, second = self.genes
        return np.asarray(np.where(self.rng.random(len(first)) < 0.5, first, second))

    def _age_by_shares(self) -> int:
        draw = self.rng.random()
        for age, share in self._kind.shares.items():
            draw -= share
            if draw < 0:
                return age
        return self._kind.spec.oldest

    def _age_by_chances(self) -> int:
        *early, last = self._kind.shares
        return next((a for a in early if self.rng.random() < self.traits[f"return_at_{a}"]), last)

    def _age_by_size(self, rule: Maturation) -> int:
        *early, last = self._kind.shares
        threshold = self.traits.get("threshold", rule.threshold)
        luck = math.exp(self.rng.normal(0, rule.noise))
        first_length = self.size * luck / (1 + rule.crowding * self._brood.egg_density)
        return next((a for a in early if first_length * a**rule.growth >= threshold), last)

    def _age_by_genes(self, genes: Genes) -> int:
        assert self.genes is not None
        ages, late_alleles = list(self._kind.shares), int(self.genes.sum())
        if genes.additive:
            score = self.rng.normal(late_alleles / (2 * genes.loci), genes.noise)
            return ages[sum(score > threshold for threshold in genes.thresholds(len(ages)))]
        if late_alleles == 1:
            return ages[1] if self.rng.random() < genes.heterozygote_late else ages[0]
        return ages[1] if late_alleles == 2 else ages[0]


def _bounded(value: float, trait: Trait) -> float:
    return min(max(value, trait.min), trait.max)
