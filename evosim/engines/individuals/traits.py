"""Heritable numbers: their values in fresh fish, and their mutation."""

import numpy as np

from evosim.jit import Record, apart, part
from evosim.sampling.counts import geometric
from evosim.sampling.gaussian import normal


@part
def give_fresh_values(stream: np.ndarray, trait: Record, values: np.ndarray) -> None:
    for i in range(len(values)):
        values[i] = _scattered(stream, trait, trait.start, trait.spread)


@apart
def mutate(stream: np.ndarray, trait: Record, values: np.ndarray) -> None:
    """Mutants are rare, so it steps from one to the next by geometric gaps."""
    place = geometric(stream, trait.rate)
    while place < len(values):
        values[int(place)] = _scattered(stream, trait, np.float64(values[int(place)]), trait.step)
        place += 1 + geometric(stream, trait.rate)


@apart
def scatter(
    stream: np.ndarray, trait: Record, sd: float, bred: np.ndarray, shown: np.ndarray
) -> None:
    """With sex: add a Gaussian to the breeding values, and set the values that formulas see."""
    for i in range(len(bred)):
        bred[i] += sd * normal(stream)
    for i in range(len(bred) if trait.noise else 0):
        shown[i] = bred[i] + trait.noise * normal(stream)


@part
def _scattered(stream: np.ndarray, trait: Record, value: float, spread: float) -> float:
    return min(max(value + spread * normal(stream), trait.low), trait.high)
