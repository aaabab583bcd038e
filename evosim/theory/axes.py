"""A key and the range over which it varies, as `--vary c=5:14` gives them. Imports no numba."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from evosim.errors import InputError
from evosim.scenario import Scenario
from evosim.scenario.sweep import takes_whole_numbers

# "c=5:14" or ("c", 5, 14), each with an optional number of values at the end.
Range = str | Sequence[Any]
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


def read_axis(scenario: Scenario, given: Range, name: str, usual_size: int, most: int) -> Axis:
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
    if not (size.is_integer() and 2 <= size <= most):
        raise InputError(
            f"{name} {key}: the number of values must be a whole number from 2 to "
            f"{most:,}, not {size:g}."
        )
    return Axis(key, low, high, int(size), takes_whole_numbers(scenario, key, low))
