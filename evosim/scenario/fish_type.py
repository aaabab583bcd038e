"""A `[types.NAME]` table: one kind of fish and its life history."""

import math
from typing import Any, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from evosim.scenario.fields import (
    OLDEST_AGE,
    Chance,
    Factor,
    Flag,
    FrozenDict,
    NonNegative,
    Rate,
    Table,
    is_number,
    number_or_formula,
)
from evosim.scenario.formulas import Formula
from evosim.scenario.heredity import MOST_OWN_TRAITS, Genes, Heritable, Maturation, Tradeoff, Traits

REST = "rest"
_SUM_TOLERANCE = 1e-6
_ROUNDING = 1e-12


class FishType(Table):
    resident: Flag = Field(False, description="Whether it lives there already. The others invade.")
    age: Any = Field(
        description="The age at return, from 1 to 50, or shares by age that sum to 1: "
        '`{ 1 = 0.05, 2 = 0.95 }`. One share may be `"rest"`, so that the others can be varied. '
        "With `maturity`, `genes` or `maturation`, a list of the ages that they choose from: "
        "`[1, 2]`."
    )
    s: Any = Field(
        1.0,
        description="Fecundity relative to `c`: a number; by age, `{ 1 = 1.0, 2 = 0.6 }`; or a "
        "formula "
        "in `age`, `size` and traits.",
    )
    survival: float = Field(
        1.0,
        strict=True,
        gt=0,
        le=1,
        description="The share of juveniles that live to spawn. They lay 1 / survival times as "
        "many eggs, so the mean is the same and the noise is larger.",
    )
    sea_survival: Chance | None = Field(
        None,
        description="The chance that a fish which is due reaches home. Nothing makes up for these "
        "deaths. A formula may use `age`, `size` and traits. Absent: 1.",
    )
    viability: Chance | None = Field(
        None,
        description="Multiplies the chance that its eggs survive the nursery. A formula may use "
        "`x` and the mother's traits. Absent: 1.",
    )
    maturity: Chance | None = Field(
        None,
        description="The chance that a fish which has not yet returned does so at `age`; the last "
        "listed age takes the rest. A formula may use `age`, `size`, `x` and traits.",
    )
    selectivity: Factor | None = Field(
        None, description="Takes the place of `harvest.selectivity` for this type."
    )
    start: tuple[NonNegative, ...] | None = Field(
        None,
        description="Cohort densities, oldest first, ending in year 0. "
        "Absent: a resident begins on its attractor, and an invader with no fish.",
    )
    start_counts: tuple[NonNegative, ...] | None = Field(
        None, description="As `start`, but in juveniles."
    )
    tradeoff: Tradeoff | None = Field(None, description="Makes `s` a function of age.")
    traits: Traits | None = Field(None, description="Heritable values.")
    genes: Genes | None = Field(
        None, description="Makes the fish diploid, with two sexes. Their genes set their age."
    )
    maturation: Maturation | None = Field(None, description="Lets growth set the age at return.")

    _parameters: dict[str, float] = PrivateAttr(default_factory=dict)  # in year 0

    @property
    def has_start(self) -> bool:
        return self.start is not None or self.start_counts is not None

    @property
    def founder(self) -> dict[str, float]:
        """What formulas see of a founder with the mean traits."""
        alleles = {"late_alleles": 2 * self.genes.loci * self.genes.frequency} if self.genes else {}
        return {each.name: each.start for each in self.heritable} | alleles

    def at_start(self, rate: Rate | None, age: int) -> float:
        """A rate in year 0, for an uncrowded `founder` of size 1. One that is absent is 1."""
        if not isinstance(rate, Formula):
            return 1.0 if rate is None else rate
        fixed = {"year": 0, "age": age, "size": 1, "x": 0}
        return float(rate.value(self._parameters | self.founder | fixed))

    @property
    def evolves(self) -> bool:
        """Whether its fish can differ in what they inherit, or mature by size."""
        return bool(self.heritable) or self.sexual or self.maturation is not None

    @property
    def sexual(self) -> bool:
        own = self.traits.own.values() if self.traits else ()
        return self.genes is not None or any(each.genetic_sd is not None for each in own)

    @property
    def ages(self) -> tuple[int, ...]:
        """The ages at which it can return, youngest first."""
        return tuple(self.age) if isinstance(self.age, dict | tuple) else (self.age,)

    @property
    def shares(self) -> dict[int, float]:
        """The chance of returning at each age, youngest first. If it evolves, at the start."""
        if self.maturity is None and (rule := self.genes or self.maturation):
            return dict(zip(self.ages, rule.chances(self.ages), strict=True))
        if self.maturity is not None:
            at_sea, shares = 1.0, {}
            for age in self.ages[:-1]:
                shares[age] = at_sea * self.at_start(self.maturity, age)
                at_sea -= shares[age]
            return shares | {self.oldest: at_sea}
        if not isinstance(self.age, dict):
            return {self.age: 1.0}
        given = math.fsum(share for share in self.age.values() if share != REST)
        shares = {a: max(0.0, 1 - given) if v == REST else v for a, v in self.age.items()}
        total = math.fsum(shares.values())
        return {age: share / total for age, share in shares.items()}

    @property
    def oldest(self) -> int:
        return self.ages[-1]

    @property
    def brood_lines(self) -> int:
        """How many of its lines cannot refill each other, as the odd and even years of pinks."""
        is_fixed = not self.evolves and self.maturity is None
        possible = [age for age, share in self.shares.items() if share > 0 or not is_fixed]
        return math.gcd(*possible)

    @property
    def usual_age(self) -> int:
        """The commonest age at return."""
        shares = self.shares
        return max(shares, key=shares.__getitem__)

    def s_at(self, age: int, s: float | None = None) -> float:
        """Fecundity relative to `c` at this age: of a fish with its own `s`, or at the start."""
        if s is None:
            s = self.s[age] if isinstance(self.s, dict) else self.at_start(self.s, age)
        return s * self.tradeoff.at(age) if self.tradeoff else s

    @property
    def mean_s(self) -> float:
        """Over the ages at return, with those that die at sea counted as 0."""
        return math.fsum(self.eggs_by_age.values())

    @property
    def eggs_by_age(self) -> dict[int, float]:
        """The eggs, over `c`, that a juvenile is expected to lay at each age."""
        return {
            age: share * self.s_at(age) * self.at_start(self.sea_survival, age)
            for age, share in self.shares.items()
        }

    @property
    def heritable(self) -> list[Heritable]:
        """The numbers that each fish carries: `s`, those that set its age, and the user's own."""
        if self.traits is None:
            return []
        found = []
        if self.traits.s:
            found.append(Heritable("s", "s", self.s, self.traits.s))
        if self.traits.age:
            shares = list(self.shares.values())
            for k, age in enumerate(self.ages[:-1]):
                at_sea = math.fsum(shares[k:])
                chance = shares[k] / at_sea if at_sea > 0 else 1.0
                found.append(Heritable(f"return_at_{age}", "age", chance, self.traits.age))
        if self.traits.threshold and self.maturation:
            start = self.maturation.threshold
            found.append(Heritable("threshold", "threshold", start, self.traits.threshold))
        return found + [own.heritable(name) for name, own in self.traits.own.items()]

    @field_validator("age")
    @classmethod
    def _age_or_shares(cls, value: object) -> object:
        if isinstance(value, list | tuple):
            ages = tuple(map(_age, value))
            if not ages or list(ages) != sorted(set(ages)):
                raise ValueError(f"a list of ages must rise, as [1, 2] does, not {list(value)!r}")
            return ages
        if not isinstance(value, dict):
            return _age(value)
        shares = _by_age(value, allow_rest=True)
        rests = sum(share == REST for share in shares.values())
        total = math.fsum(share for share in shares.values() if share != REST)
        if rests > 1:
            raise ValueError(f'only one share can be "{REST}"')
        if total > 1 + _SUM_TOLERANCE or (not rests and total < 1 - _SUM_TOLERANCE):
            raise ValueError(
                f"the shares must sum to 1, but they sum to {total:.10g}. "
                f'Write "{REST}" for one of them to give it what the others leave'
            )
        return shares

    @field_validator("s")
    @classmethod
    def _s_or_s_by_age(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return _by_age(value, allow_rest=False)
        if not isinstance(value, str) and (not is_number(value) or value <= 0):
            raise ValueError(
                f"must be a finite number above 0, a table by age or a formula, not {value!r}"
            )
        return number_or_formula(value, zero=False)

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        self._check_age_rule()
        if self.traits:
            self._check_traits(self.traits)
        if not isinstance(self.s, float) and self.tradeoff:
            raise ValueError("give either 's' by age or as a formula, or a 'tradeoff', not both")
        if isinstance(self.s, dict) and (missing := sorted(set(self.ages) - set(self.s))):
            raise ValueError(f"'s' has no value for age {missing[0]}, at which this type returns")
        rates = (self.s, self.sea_survival, self.maturity)
        if not any(isinstance(rate, Formula) for rate in rates) and self.mean_s <= 0:
            key = "sea_survival" if self.sea_survival == 0 else "s"
            raise ValueError(f"'{key}' must be above 0 at some age at which this type returns")
        if self.start is not None and self.start_counts is not None:
            raise ValueError("give either 'start' or 'start_counts', not both")
        for key, cohorts in (("start", self.start), ("start_counts", self.start_counts)):
            if cohorts is not None and not 1 <= len(cohorts) <= self.oldest:
                raise ValueError(
                    f"'{key}' has {len(cohorts)} cohorts, but a type that returns by age "
                    f"{self.oldest} needs at least 1 and at most {self.oldest}"
                )
        return self

    def _check_age_rule(self) -> None:
        chosen = [k for k in ("genes", "maturation", "maturity") if getattr(self, k) is not None]
        if len(chosen) > 1 and chosen != ["genes", "maturity"]:
            raise ValueError(
                f"either '{chosen[0]}' or '{chosen[1]}' can set the age at return, not both"
            )
        if chosen and isinstance(self.age, dict):
            raise ValueError(
                f"with '{chosen[-1]}', 'age' lists the ages to choose from, with no shares: "
                f"age = {list(self.ages)}"
            )
        if not chosen and isinstance(self.age, tuple):
            raise ValueError(
                "a list of ages needs 'maturity', 'genes' or 'maturation' to choose from it. "
                "Otherwise give shares: age = { 1 = 0.05, 2 = 0.95 }"
            )
        if self.maturity is not None:
            return
        count = len(self.ages)
        if self.genes and not self.genes.additive and count > 2:
            raise ValueError(
                f"one locus chooses between two ages, not {count}. "
                "Give 'genes.threshold', or more 'genes.loci'"
            )
        if self.genes and count > 1 and len(self.genes.thresholds(count)) != count - 1:
            raise ValueError(f"'genes.threshold' needs {count - 1} values for {count} ages")

    def _check_traits(self, traits: Traits) -> None:
        clonal = [key for key in ("s", "age", "threshold") if getattr(traits, key)]
        clonal += [name for name, own in traits.own.items() if own.genetic_sd is None]
        if self.sexual and clonal:
            raise ValueError(
                f"'traits.{clonal[0]}' passes from one parent, so a type with 'genes' or a "
                "'genetic_sd' cannot have it"
            )
        if len(traits.own) > MOST_OWN_TRAITS:
            raise ValueError(f"a type can have at most {MOST_OWN_TRAITS} traits of its own")
        if traits.s and not isinstance(self.s, float):
            raise ValueError("'traits.s' needs one number for 's'. A 'tradeoff' varies it by age")
        if traits.age and not (isinstance(self.age, dict) and len(self.age) > 1):
            raise ValueError(
                "'traits.age' needs the starting shares of at least two ages, "
                "such as age = { 1 = 1.0, 2 = 0.0 }"
            )
        if traits.age and traits.age.max > 1:
            raise ValueError("'traits.age.max' bounds a chance, so it must be at most 1")
        if traits.threshold and not self.maturation:
            raise ValueError("'traits.threshold' needs a 'maturation' table with its start")
        for name, key, start, trait, *_ in self.heritable:
            if not trait.min - _ROUNDING <= start <= trait.max + _ROUNDING:
                raise ValueError(
                    f"'traits.{key}.{'min' if start < trait.min else 'max'}' excludes the start: "
                    f"{name} begins at {start:g}, outside {trait.min:g} to {trait.max:g}"
                )


def _age(value: Any) -> int:
    if not is_number(value) or value != int(value) or not 1 <= value <= OLDEST_AGE:
        raise ValueError(f"an age must be a whole number from 1 to {OLDEST_AGE}, not {value!r}")
    return int(value)


def _by_age(table: dict[Any, Any], *, allow_rest: bool) -> FrozenDict:
    values: dict[int, object] = {}
    for key, value in table.items():
        age = _age(int(key) if isinstance(key, str) and key.isdecimal() else key)
        if age in values:
            raise ValueError(f"age {age} is given twice")
        if allow_rest and value == REST:
            values[age] = REST
        elif is_number(value) and value >= 0:
            values[age] = float(value)
        else:
            raise ValueError(f"age {age} needs a finite number of at least 0, not {value!r}")
    return FrozenDict(sorted(values.items()))
