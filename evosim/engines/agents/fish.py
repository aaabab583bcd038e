"""One fish: what it inherits, when it returns, and how many eggs it lays."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import mesa
import numpy as np

from evosim.scenario import Scenario
from evosim.scenario.fish_type import FishType
from evosim.scenario.heredity import Genes, Heritable, Maturation, Trait
from evosim.scenario.rates import rate_value


class TypeOfFish(NamedTuple):
    """A type of the scenario, with what its fish look up most often."""

    name: str
    spec: FishType
    scenario: Scenario
    shares: dict[int, float]
    heritable: list[Heritable]
    fixed: dict[tuple[str, int], float]  # by rate and age: those that are no formula


Kind = TypeOfFish  # its name in earlier pickles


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
        traits: Its heritable values by name, as formulas see them.
        genes: With `genes`, an array of 2 by loci in which True is a late allele; otherwise None.
        sex: "female" or "male"; None in a type without sex.
    """

    # Mesa 3.3 numbers agents in a dict that would keep every model alive for ever.
    _ids = _Counters()

    def __init__(self, model: mesa.Model, kind: TypeOfFish, brood: Brood, lineage: int) -> None:
        super().__init__(model)
        self._kind, self._brood = kind, brood
        self.type, self.born, self.size, self.lineage = kind.name, brood.year, brood.size, lineage
        self.age = 0
        self.traits: dict[str, float] = {}
        self.genes: np.ndarray | None = None
        self.sex: str | None = None
        self._now = max(brood.year, 0)  # the year of its birth, and then of its return
        self._bred: dict[str, float] = {}  # breeding values
        self._family = (-1, -1, 0)  # its parents' `unique_id`, and the coins that chose its alleles
        if kind.spec.sexual:
            self.sex = "female" if self.rng.random() < 0.5 else "male"

    @property
    def due(self) -> int:
        """The year of its return."""
        return self.born + self.age

    def found(self) -> None:
        """Take the type's starting values: for a founder, a released fish or a mutant type."""
        for each in self._kind.heritable:
            if each.genetic_sd is None:
                self.traits[each.name] = _bounded(
                    self.rng.normal(each.start, each.trait.spread), each.trait
                )
            else:
                self._breed(each, each.start, each.genetic_sd)
        if genes := self._kind.spec.genes:
            self.genes = self.rng.random((2, genes.loci)) < genes.frequency

    def inherit(self, mother: "Fish", father: "Fish | None") -> None:
        """Take after the parents, apart from mutation. Without sex there is no father."""
        for each in self._kind.heritable:
            name, trait = each.name, each.trait
            if father and each.genetic_sd is not None:
                middle = (mother._bred[name] + father._bred[name]) / 2
                self._breed(each, middle, each.genetic_sd / math.sqrt(2))
                continue
            self.traits[name] = mother.traits[name]
            if self.rng.random() < trait.rate:
                self.traits[name] = _bounded(self.rng.normal(self.traits[name], trait.step), trait)
        if father and (genes := self._kind.spec.genes):
            coins = self.rng.random((2, genes.loci)) < 0.5
            parents = np.array([mother.genes, father.genes])
            passed_on = np.where(coins, parents[:, 0], parents[:, 1])
            self.genes = passed_on ^ (self.rng.random(passed_on.shape) < genes.rate)
            bits = np.packbits(np.pad(coins, [(0, 0), (0, 32 - genes.loci)]), bitorder="little")
            self._family = (*self._family[:2], int(bits.view(np.int64)[0]))

    def choose_age(self) -> int:
        """Its age at return, which is one of its type's. Called once, after it has inherited."""
        spec = self._kind.spec
        if len(self._kind.shares) == 1:
            return spec.oldest
        if spec.maturity is not None:
            *early, last = self._kind.shares
            x = self._brood.egg_density
            return next(
                (a for a in early if self.rng.random() < self._rate("maturity", a, x)), last
            )
        if spec.genes:
            return self._age_by_genes(spec.genes)
        if spec.maturation:
            return self._age_by_size(spec.maturation)
        if spec.traits and spec.traits.age:
            return self._age_by_chances()
        return self._age_by_shares()

    def step(self) -> None:
        """Called as each year of its life begins. Call `self.remove()` here to let it die."""

    def reaches_home(self) -> bool:
        """Whether it survives the sea, by `sea_survival`. Called in the year that it is due."""
        chance = self._rate("sea_survival", self.age)
        return chance == 1 or self.rng.random() < chance

    def is_caught(self, rate: float) -> bool:
        """Whether the fishery takes it. `rate` is the year's, and 0 where nobody fishes."""
        return rate > 0 and self.rng.random() < rate * self._rate("selectivity", self.age)

    def expected_eggs(self) -> float:
        """`c · s · size`: the mean over both sexes, and over those that `survival` takes."""
        return self._rate("c", self.age) * self._rate("s", self.age) * self.size

    def lay_eggs(self, mean: float) -> int:
        """How many eggs it lays. `mean` is `expected_eggs() / survival`, doubled for a female.

        With year effects on survival, only the eggs that survive are counted, and `mean` is theirs.
        """
        return int(self.rng.poisson(mean))

    def egg_survival(self, chance: float, x: float) -> float:
        """The chance for each of its eggs, from the nursery's `chance` at the egg density `x`."""
        return chance * self._rate("viability", self.age, x)

    def _rate(self, rate: str, age: int, x: float = 0.0) -> float:
        kind = self._kind
        if (value := kind.fixed.get((rate, age))) is not None and not (
            rate == "s" and "s" in self.traits
        ):
            return value
        seen = {"year": self._now, "age": age, "size": self.size, "x": x, **self.traits}
        if self.genes is not None:
            seen["late_alleles"] = self.genes.sum()
        return float(rate_value(kind.scenario, rate, kind.name, seen))

    def _breed(self, trait: Heritable, mean: float, sd: float) -> None:
        self._bred[trait.name] = self.rng.normal(mean, sd)
        self.traits[trait.name] = self.rng.normal(self._bred[trait.name], trait.noise)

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
