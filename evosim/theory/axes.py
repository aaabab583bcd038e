"""A key and the range over which it varies, as `--vary c=5:14` gives them. Imports no numba."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from evosim.errors import InputError
from evosim.scenario import Scenario, load
from evosim.scenario.overrides import value_at

# "c=5:14" or ("c", 5, 14), each with an optional number of values at the end.
Range = str | Sequence[Any]
MOST_VALUES = 100_000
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

    def fraction(self, values: np.ndarray) -> np.ndarray:
        return (values - self.low) / (self.high - self.low)


def read_axis(scenario: Scenario, given: Range, name: str, usual_size: int) -> Axis:
    """`name` is the option's, for messages."""
    try:
        if isinstance(given, str):
            key, _, numbers = given.rpartition("=")
            given = [key, *numbers.split(":")]
        key, low, high, *rest = given
        key, low, high = key.strip(), float(low), float(high)
        (size,) = map(float, rest or [usual_size])
    except (AttributeError, TypeError, ValueError):
        key = ""
    if not key:
        raise InputError(
            f"{name} needs KEY=LOW:HIGH, such as c=5:14, or KEY=LOW:HIGH:N for N values. "
            'In Python, ("c", 5, 14) also works.'
        )
    if not _FINEST * abs(high) < high - low < math.inf:
        raise InputError(
            f"{name} {key}: the range must rise from one finite number to another, "
            f"not from {low:g} to {high:g}."
        )
    if not (size.is_integer() and 2 <= size <= MOST_VALUES):
        raise InputError(
            f"{name} {key}: the number of values must be a whole number from 2 to "
            f"{MOST_VALUES:,}, not {size:g}."
        )
    return Axis(key, low, high, int(size), _takes_whole_numbers(scenario, key, low))


def _takes_whole_numbers(scenario: Scenario, key: str, value: float) -> bool:
    try:
        return isinstance(value_at(load(scenario, {key: value}).to_dict(), key), int)
    except InputError:  # it may yet be allowed, once a second key has changed too
        return isinstance(value_at(scenario.to_dict(), key), int)
