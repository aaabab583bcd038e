"""A key and the range over which it varies, as `--vary c=5:14` gives them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from evosim.errors import InputError
from evosim.scenario import Scenario
from evosim.scenario.sweep import takes_whole_numbers

# "c=5:14" or ("c", 5, 14), each with an optional number of values at the end.
Range = str | Sequence[object]
_FINEST = 1e-11


class Axis(NamedTuple):
    key: str
    low: float
    high: float
    size: int
    whole: bool = False  # like an age

    @property
    def values(self) -> np.ndarray:
        values = np.linspace(self.low, self.high, self.size)
        return np.unique(values.round()) if self.whole else values

    def at(self, fraction: float) -> float:
        return self.low * (1 - fraction) + self.high * fraction

    def fraction(self, values: Any) -> Any:
        return (values - self.low) / (self.high - self.low)


def read_axis(scenario: Scenario, given: Range, name: str, usual_size: int, most: int) -> Axis:
    """`name` is the option's, for messages."""
    key, low, high, size = _parts(given, name, usual_size)
    if not _FINEST * abs(high) < high - low < math.inf:
        raise InputError(
            f"{name} {key}: the range must rise from one finite number to another, "
            f"not from {low:g} to {high:g}."
        )
    if not (size.is_integer() and 2 <= size <= most):
        raise InputError(
            f"{name} {key}: the number of values must be a whole number from 2 to "
            f"{most:,}, not {size:g}."
        )
    return Axis(key, low, high, int(size), takes_whole_numbers(scenario, key, low))


def _parts(given: Any, name: str, usual_size: int) -> tuple[str, float, float, float]:
    with suppress(AttributeError, TypeError, ValueError):
        if isinstance(given, str):
            key, _, text = given.rpartition("=")
            numbers = text.split(":")
        else:
            key, *numbers = given
        low, high, size = map(float, numbers if len(numbers) == 3 else [*numbers, str(usual_size)])
        if key.strip():
            return key.strip(), low, high, size
    raise InputError(
        f"{name} needs KEY=LOW:HIGH, such as c=5:14, or KEY=LOW:HIGH:N for N values. "
        'In Python, ("c", 5, 14) also works.'
    )
