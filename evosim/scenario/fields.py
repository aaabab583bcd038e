"""The kinds of value that a scenario holds."""

import math
from typing import Annotated, Any, NoReturn

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from evosim.scenario.formulas import Formula

OLDEST_AGE = 50


class Table(BaseModel):
    """A table of a scenario file. A field's description is its entry in the manual."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
        arbitrary_types_allowed=True,
    )


class FrozenDict(dict[Any, Any]):
    """A dict that cannot change, so that a validated scenario stays valid."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a scenario cannot change; use evosim.load(scenario, {key: value})")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[object, object]]]:
        return FrozenDict, (dict(self),)


def is_number(value: object) -> bool:
    """Whether a value is a finite number. `true` is not."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return False
    return abs(value) < 1e308 and math.isfinite(value)


def _whole(value: Any) -> Any:
    """Let 1e6, 60.0 and 20000.000000000004 stand for whole numbers."""
    is_float = isinstance(value, float) and is_number(value)
    return round(value) if is_float and math.isclose(value, round(value), rel_tol=1e-14) else value


Flag = Annotated[bool, Field(strict=True)]
Text = Annotated[str, Field(strict=True, max_length=200)]
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
NonNegative = Annotated[float, Field(strict=True, ge=0)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole)]


def number_or_formula(value: Any, *, most: float = math.inf, zero: bool = True) -> float | Formula:
    """Text is a formula, unless it is only a number."""
    if isinstance(value, str):
        formula = Formula(value)
        if [step.operation for step in formula.steps] != ["number"]:
            return formula
        value = formula.steps[0].operand
    if not is_number(value):
        shown = str(value).lower() if isinstance(value, bool) else repr(value)[:60]
        raise ValueError(f"must be a finite number, or a formula in quotes, not {shown}")
    if not 0 <= value <= most or (value == 0 and not zero):
        allowed = f"from 0 to {most:g}" if most < math.inf else "at least 0" if zero else "above 0"
        raise ValueError(f"must be {allowed}, not {value!r}")
    return float(value)


# Each is a number, or a `Formula`.
Rate = float | Formula
Chance = Annotated[Rate, PlainValidator(lambda value: number_or_formula(value, most=1))]
Factor = Annotated[Rate, PlainValidator(lambda value: number_or_formula(value))]
PositiveFactor = Annotated[Rate, PlainValidator(lambda value: number_or_formula(value, zero=False))]
