"""A `[types.NAME]` table: one kind of fish and its life history."""

import math
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from evosim.scenario.fields import OLDEST_AGE, Flag, FrozenDict, NonNegative, Table, is_number
from evosim.scenario.heredity import Genes, Heritable, Maturation, Tradeoff, Traits

REST = "rest"
_SUM_TOLERANCE = 1e-6
_ROUNDING = 1e-12


class FishType(Table):
    resident: Flag = Field(False, description="Whether it lives there already. The others invade.")
    age: Any = Field(
        description="The age at return, from 1 to 50, or shares by age that sum to 1: "
        '`{ 1 = 0.05, 2 = 0.95 }`. One share may be `"rest"`, so that the others can be varied. '
        "With `genes` or `maturation`, a list of the ages that they choose from: `[1, 2]`."
    )
    s: Any = Field(
        1.0, description="Fecundity relative to `c`: a number, or by age, `{ 1 = 1.0, 2 = 0.6 }`."
    )
    survival: float = Field(
        1.0,
        strict=True,
        gt=0,
        le=1,
        description="The share of juveniles that live to spawn. They lay 1 / survival times as "
        "many eggs, so the mean is the same and the noise is larger.",
    )
    start: tuple[NonNegative, ...] | None = Field(
        None,
        description="Cohort densities, oldest first, ending in year 0. "
        "Absent: a resident begins on its attractor, and an invader with no fish.",
    )
    tradeoff: Tradeoff | None = Field(None, description="Makes `s` a function of age.")
    traits: Traits | None = Field(None, description="Heritable values that mutate.")
    genes: Genes | None = Field(
        None, description="Makes the fish diploid, with two sexes. Their genes set their age."
    )
    maturation: Maturation | None = Field(None, description="Lets growth set the age at return.")

    @property
    def evolves(self) -> bool:
        """Whether its fish can differ in what they inherit, or mature by size."""
        return bool(self.heritable) or self.sexual or self.maturation is not None

    @property
    def sexual(self) -> bool:
        return self.genes is not None

    @property
    def ages(self) -> tuple[int, ...]:
        """The ages at which it can return, youngest first."""
        return tuple(self.age) if isinstance(self.age, dict | tuple) else (self.age,)

    @property
    def shares(self) -> dict[int, float]:
        """The chance of returning at each age, youngest first. If it evolves, at the start."""
        if rule := self.genes or self.maturation:
            return dict(zip(self.ages, rule.chances(self.ages), strict=True))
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
        possible = self.ages if self.evolves else [age for age, p in self.shares.items() if p > 0]
        return math.gcd(*possible)

    @property
    def usual_age(self) -> int:
        """The commonest age at return."""
        shares = self.shares
        return max(shares, key=shares.__getitem__)

    def s_at(self, age: int, s: float | None = None) -> float:
        """Fecundity relative to `c` at this age: of a fish with its own `s`, or at the start."""
        if s is None:
            s = self.s[age] if isinstance(self.s, dict) else self.s
        return s * self.tradeoff.at(age) if self.tradeoff else s

    @property
    def mean_s(self) -> float:
        return math.fsum(share * self.s_at(age) for age, share in self.shares.items())

    @property
    def heritable(self) -> list[Heritable]:
        """The numbers that each fish carries: `s` first, then those that set its age."""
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
        return found

    @field_validator("age")
    @classmethod
    def _age_or_shares(cls, value: Any) -> Any:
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
        if not is_number(value) or value <= 0:
            raise ValueError(f"must be a finite number above 0, or a table by age, not {value!r}")
        return float(value)

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        self._check_age_rule()
        if self.traits:
            self._check_traits(self.traits)
        if isinstance(self.s, dict) and self.tradeoff:
            raise ValueError("give either 's' by age or a 'tradeoff', not both")
        if isinstance(self.s, dict) and (missing := sorted(set(self.ages) - set(self.s))):
            raise ValueError(f"'s' has no value for age {missing[0]}, at which this type returns")
        if self.mean_s <= 0:
            raise ValueError("'s' must be above 0 at some age at which this type returns")
        if self.start is not None and not 1 <= len(self.start) <= self.oldest:
            raise ValueError(
                f"'start' has {len(self.start)} cohorts, but a type that returns by age "
                f"{self.oldest} needs at least 1 and at most {self.oldest}"
            )
        return self

    def _check_age_rule(self) -> None:
        if self.genes and self.maturation:
            raise ValueError("either 'genes' or 'maturation' can set the age at return, not both")
        chosen = self.genes or self.maturation
        if chosen and isinstance(self.age, dict):
            raise ValueError(
                "with 'genes' or 'maturation', 'age' lists the ages that they choose from, "
                f"with no shares: age = {list(self.ages)}"
            )
        if not chosen and isinstance(self.age, tuple):
            raise ValueError(
                "a list of ages needs 'genes' or 'maturation' to choose from it. "
                "Otherwise give shares: age = { 1 = 0.05, 2 = 0.95 }"
            )
        count = len(self.ages)
        if self.genes and not self.genes.additive and count > 2:
            raise ValueError(
                f"one locus chooses between two ages, not {count}. "
                "Give 'genes.threshold', or more 'genes.loci'"
            )
        if self.genes and count > 1 and len(self.genes.thresholds(count)) != count - 1:
            raise ValueError(f"'genes.threshold' needs {count - 1} values for {count} ages")

    def _check_traits(self, traits: Traits) -> None:
        if self.genes and (traits.s or traits.age or traits.threshold):
            raise ValueError("'traits' pass from one parent, so a type with 'genes' can have none")
        if traits.s and isinstance(self.s, dict):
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
        for name, key, start, trait in self.heritable:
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
    values: dict[int, Any] = {}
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
