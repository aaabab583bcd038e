"""A `[types.NAME]` table: one kind of fish and its life history."""

import math
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from evosim.scenario.fields import OLDEST_AGE, Flag, FrozenDict, NonNegative, Table, is_number

REST = "rest"
_SUM_TOLERANCE = 1e-6


class FishType(Table):
    resident: Flag = Field(False, description="Whether it lives there already. The others invade.")
    age: Any = Field(
        description="The age at return, from 1 to 50, or shares by age that sum to 1: "
        '`{ 1 = 0.05, 2 = 0.95 }`. One share may be `"rest"`, so that the others can be varied.'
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

    @property
    def shares(self) -> dict[int, float]:
        """The chance of returning at each age, youngest first."""
        if not isinstance(self.age, dict):
            return {self.age: 1.0}
        given = math.fsum(share for share in self.age.values() if share != REST)
        shares = {a: max(0.0, 1 - given) if v == REST else v for a, v in self.age.items()}
        total = math.fsum(shares.values())
        return {age: share / total for age, share in shares.items()}

    @property
    def oldest(self) -> int:
        return max(self.shares)

    def s_at(self, age: int) -> float:
        return float(self.s[age] if isinstance(self.s, dict) else self.s)

    @property
    def mean_s(self) -> float:
        return math.fsum(share * self.s_at(age) for age, share in self.shares.items())

    @field_validator("age")
    @classmethod
    def _age_or_shares(cls, value: Any) -> Any:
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
        if isinstance(self.s, dict) and (missing := sorted(set(self.shares) - set(self.s))):
            raise ValueError(f"'s' has no value for age {missing[0]}, at which this type returns")
        if self.mean_s <= 0:
            raise ValueError("'s' must be above 0 at some age at which this type returns")
        if self.start is not None and not 1 <= len(self.start) <= self.oldest:
            raise ValueError(
                f"'start' has {len(self.start)} cohorts, but a type that returns by age "
                f"{self.oldest} needs at least 1 and at most {self.oldest}"
            )
        return self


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
