"""The tables inside a type that let its fish differ: traits, genes and maturing by size."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from evosim.scenario.fields import NonNegative, Number, Positive, Share, Table, Whole, is_number

MOST_LOCI, MOST_OWN_TRAITS = 32, 16
_LARGEST_TRAIT = 1_000_000


class Tradeoff(Table):
    """A fish that returns at age a has `s · per_year^(a − 1) · a^power`."""

    per_year: Positive = Field(
        1.0, le=100, description="The factor on `s` for each year after the first: the risk at sea."
    )
    power: float = Field(
        0.0, strict=True, ge=-10, le=10, description="`s` also grows as age to this power."
    )

    def at(self, age: int) -> float:
        return float(self.per_year ** (age - 1) * age**self.power)


class Trait(Table):
    """How a heritable value mutates. It starts at the value that the type gives."""

    rate: Share = Field(description="The chance that an egg's value mutates.")
    step: NonNegative = Field(
        le=_LARGEST_TRAIT, description="The standard deviation of a mutation, which is Gaussian."
    )
    min: NonNegative = Field(0.0, description="The lower bound. A step past a bound ends on it.")
    max: Positive = Field(1.0, le=_LARGEST_TRAIT, description="The upper bound.")
    spread: NonNegative = Field(
        0.0, le=_LARGEST_TRAIT, description="The standard deviation among the founders."
    )

    @model_validator(mode="after")
    def _bounds_are_in_order(self) -> Self:
        if self.min >= self.max:
            raise ValueError(f"'min', {self.min:g}, must be below 'max', {self.max:g}")
        return self


class OwnTrait(Table):
    """A number that each fish carries, and that acts only through formulas."""

    start: Number = Field(
        ge=-_LARGEST_TRAIT, le=_LARGEST_TRAIT, description="Its mean among the founders."
    )
    genetic_sd: NonNegative | None = Field(
        None,
        le=_LARGEST_TRAIT,
        description="Gives the type two sexes: the standard deviation of the founders' breeding "
        "values. Absent: an egg copies its one parent.",
    )
    noise: NonNegative | None = Field(
        None,
        le=_LARGEST_TRAIT,
        description=(
            "With sex: the standard deviation of the part that is not inherited. Absent: 0."
        ),
    )
    rate: Share | None = Field(
        None, description="Without sex: an egg's chance to mutate. Absent: 0."
    )
    step: NonNegative | None = Field(
        None, le=_LARGEST_TRAIT, description="Without sex: the standard deviation of a mutation."
    )
    min: Number | None = Field(
        None, ge=-_LARGEST_TRAIT, description="Without sex: the lower bound. Absent: 0."
    )
    max: Number | None = Field(
        None, le=_LARGEST_TRAIT, description="Without sex: the upper bound. Absent: 1."
    )
    spread: NonNegative | None = Field(
        None, le=_LARGEST_TRAIT, description="Without sex: the founders' standard deviation."
    )

    def heritable(self, name: str) -> "Heritable":
        if self.genetic_sd is not None:
            # It has no bounds. These are only the width of its histogram, which follows its mean.
            reach = 8 * (math.hypot(self.genetic_sd, self.noise or 0) or 1)
            low, high = self.start - reach, self.start + reach
        elif (self.rate and self.step) or self.spread:
            low, high = self.min or 0.0, 1.0 if self.max is None else self.max
        else:
            low, high = self.start - 0.5, self.start + 0.5
        numbers = {key: getattr(self, key) or 0.0 for key in ("rate", "step", "spread")}
        trait = Trait.model_construct(None, min=low, max=high, **numbers)
        return Heritable(name, name, self.start, trait, self.genetic_sd, self.noise or 0.0)

    @model_validator(mode="after")
    def _one_way_of_inheriting(self) -> Self:
        clonal = [
            k for k in ("rate", "step", "min", "max", "spread") if getattr(self, k) is not None
        ]
        if self.genetic_sd is not None and clonal:
            raise ValueError(f"'{clonal[0]}' is for a trait without sex, so with no 'genetic_sd'")
        if self.genetic_sd is None and self.noise is not None:
            raise ValueError("'noise' is for a trait with sex, which needs 'genetic_sd'")
        if bool(self.rate) and self.step is None:
            raise ValueError("a trait that mutates needs a 'step'")
        trait = self.heritable("").trait
        if trait.min >= trait.max:
            raise ValueError(f"'min', {trait.min:g}, must be below 'max', {trait.max:g}")
        return self


class Traits(Table):
    """What an egg inherits. Any other name is a trait of your own."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, OwnTrait] = Field(init=False)

    s: Trait | None = Field(None, description="Makes `s` heritable.")
    age: Trait | None = Field(
        None,
        description="Makes the shares of `age` heritable. Each age but the last has one trait: "
        "the chance that a fish which has not yet returned does so at that age.",
    )
    threshold: Trait | None = Field(None, description="Makes `maturation.threshold` heritable.")

    @property
    def own(self) -> dict[str, OwnTrait]:
        return self.__pydantic_extra__


class Heritable(NamedTuple):
    """One number that each fish of a type carries."""

    name: str  # "s", "return_at_AGE", "threshold", or the user's own
    key: str  # its table under `traits`
    start: float
    trait: Trait
    genetic_sd: float | None = None  # None without sex
    noise: float = 0.0


class Maturation(Table):
    """A fish returns at the first age at which its length has reached its threshold.

    Its length at age a is `size · a^growth · exp(noise · z) / (1 + crowding · x)`, where x is the
    egg density of the year of its birth and z is its own standard normal draw.
    """

    threshold: Positive = Field(
        description="The length that it must reach. An uncrowded fish of size 1 has 1 at age 1."
    )
    growth: Positive = Field(1.0, le=10, description="Length grows as age to this power.")
    crowding: NonNegative = Field(
        1.0, le=1e6, description="Length is divided by 1 + this times the birth year's egg density."
    )
    noise: NonNegative = Field(
        0.0, le=10, description="The standard deviation of log length within a cohort."
    )

    def chances(self, ages: Sequence[int]) -> list[float]:
        """The chance of each age for a fish of size 1 with the starting threshold, uncrowded."""
        needed = [self.threshold / age**self.growth for age in ages[:-1]]
        return _steps([_normal_at_most(-math.log(length), self.noise) for length in needed])


class Genes(Table):
    """Two sexes, and unlinked loci that each carry an early or a late allele."""

    loci: Whole = Field(1, ge=1, le=MOST_LOCI, description="How many loci set the age at return.")
    frequency: Share = Field(description="The share of late alleles among the founders.")
    rate: Share = Field(
        0.0, description="The chance that an allele turns into the other as it is passed on."
    )
    dominance: Share | None = Field(
        None,
        description="For one locus: the chance that a heterozygote returns late. "
        "0 makes the late allele recessive and 1 dominant. Absent: 0.5.",
    )
    threshold: Any = Field(
        None,
        description="For additive loci: a fish returns late if its share of late alleles, plus "
        "noise, is above this. With more than two ages, a rising list with one fewer than the "
        "ages. Absent: evenly spaced, so 0.5 for two ages.",
    )
    noise: NonNegative = Field(
        0.0, le=10, description="For additive loci: the standard deviation of that noise."
    )

    @property
    def additive(self) -> bool:
        return self.loci > 1 or self.threshold is not None

    @property
    def heterozygote_late(self) -> float:
        return 0.5 if self.dominance is None else self.dominance

    def thresholds(self, age_count: int) -> list[float]:
        if self.threshold is None:
            return [k / age_count for k in range(1, age_count)]
        return list(self.threshold) if isinstance(self.threshold, tuple) else [self.threshold]

    def chances_at(self, late_alleles: int, age_count: int) -> list[float]:
        """The chance of each age, youngest first, for a fish with this many late alleles."""
        if age_count == 1:
            return [1.0]
        if not self.additive:
            late = (0.0, self.heterozygote_late, 1.0)[late_alleles]
            return [1 - late, late]
        share = late_alleles / (2 * self.loci)
        return _steps([_normal_at_most(t - share, self.noise) for t in self.thresholds(age_count)])

    def chances(self, ages: Sequence[int]) -> list[float]:
        """The chance of each age for a founder."""
        rows = [
            [share * chance for chance in self.chances_at(late_alleles, len(ages))]
            for late_alleles, share in enumerate(binomial_shares(2 * self.loci, self.frequency))
        ]
        return [math.fsum(column) for column in zip(*rows, strict=True)]

    @field_validator("threshold")
    @classmethod
    def _number_or_rising_list(cls, value: Any) -> object:
        if value is None or is_number(value):
            return value if value is None else float(value)
        listed = isinstance(value, list | tuple) and all(map(is_number, value))
        if not listed or any(low >= high for low, high in pairwise(value)):
            raise ValueError(f"must be a number, or a rising list of numbers, not {value!r}")
        return tuple(map(float, value))

    @model_validator(mode="after")
    def _one_kind_of_genes(self) -> Self:
        if self.additive and self.dominance is not None:
            raise ValueError(
                "'dominance' is for one locus with no 'threshold'. Several loci are additive"
            )
        if not self.additive and self.noise > 0:
            raise ValueError("'noise' is for additive loci. Give a 'threshold', or more 'loci'")
        return self


def binomial_shares(n: int, p: float) -> list[float]:
    """The chance of each count from 0 to n."""
    return [math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)]


def _normal_at_most(limit: float, sd: float) -> float:
    """The chance that a Gaussian with mean 0 is at most `limit`."""
    return 0.5 * math.erfc(-limit / (sd * math.sqrt(2))) if sd > 0 else float(limit >= 0)


def _steps(returned_by: list[float]) -> list[float]:
    """From the chance of having returned by each age but the last, to the chance of each."""
    return [later - earlier for earlier, later in pairwise([0.0, *returned_by, 1.0])]
