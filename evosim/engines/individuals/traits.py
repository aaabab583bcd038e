"""Heritable numbers: their values in fresh fish, and their mutation."""

import numpy as np

from evosim.engines.individuals.layout import Run
from evosim.engines.inheritance import Inheritance
from evosim.jit import inlined
from evosim.sampling.counts import geometric
from evosim.sampling.gaussian import normal


@inlined
def give_fresh_traits(
    stream: np.ndarray, rules: Inheritance, type_: int, traits: np.ndarray, run: Run
) -> None:
    first = rules.first_trait[type_]
    for trait in range(first, rules.first_trait[type_ + 1]):
        values, spread = traits[run.page, trait - first], rules.spread[trait]
        for i in range(run.start, run.end):
            value = rules.start[trait] + (spread * normal(stream) if spread > 0 else 0.0)
            values[i] = min(max(value, rules.low[trait]), rules.high[trait])


@inlined
def mutate_traits(
    stream: np.ndarray, rules: Inheritance, type_: int, traits: np.ndarray, run: Run
) -> None:
    """Mutants are rare, so it steps from one to the next by geometric gaps."""
    first = rules.first_trait[type_]
    for trait in range(first, rules.first_trait[type_ + 1]):
        values, rate = traits[run.page, trait - first], rules.rate[trait]
        place = run.start + geometric(stream, rate)
        while place < run.end:
            value = values[int(place)] + rules.step[trait] * normal(stream)
            values[int(place)] = min(max(value, rules.low[trait]), rules.high[trait])
            place += 1 + geometric(stream, rate)
