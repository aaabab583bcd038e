"""The mean-field map, in log space.

A state is one flat array. Type `i` holds the slots `offsets[i]` to `offsets[i + 1]`: the log
densities of its cohorts, oldest first, ending with this year's. The nursery's memory follows.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evosim.jit import inlined, kernel
from evosim.model.nurseries.calling import rear
from evosim.model.nurseries.selection import compiled_nursery
from evosim.scenario import Scenario


class YearMap(NamedTuple):
    offsets: np.ndarray  # where each type's slots begin, and where the last one's end
    log_weight: np.ndarray  # by slot: the log share of that cohort's eggs that is laid next year
    log_worth: np.ndarray  # by type: the log eggs expected of one juvenile of size 1
    log_mutation: np.ndarray  # [from, to]; empty when nothing mutates
    nursery: int
    parameters: np.ndarray


def year_map(scenario: Scenario, names: Sequence[str] | None = None) -> YearMap:
    """The map of the named types, or of all. Eggs that mutate into other types stay unchanged."""
    names = list(scenario.types if names is None else names)
    types = [scenario.types[name] for name in names]
    weights = []
    for fish in types:
        shares, mean_s = fish.shares, fish.mean_s
        weights += [
            shares[age] * fish.s_at(age) / mean_s if age in shares else 0.0
            for age in range(fish.oldest, 0, -1)
        ]
    mutation = mutation_matrix(scenario, names)
    mutates = not np.array_equal(mutation, np.eye(len(names)))
    nursery = compiled_nursery(scenario)
    return YearMap(
        offsets=np.cumsum([0, *(fish.oldest for fish in types)], dtype=np.int64),
        log_weight=log(weights),
        log_worth=log([scenario.c * fish.mean_s for fish in types]),
        log_mutation=log(mutation if mutates else np.empty((0, 0))),
        nursery=nursery.address,
        parameters=nursery.parameters,
    )


def mutation_matrix(scenario: Scenario, names: Sequence[str]) -> np.ndarray:
    """The chance that an egg of the row's type becomes the column's. Rows sum to 1."""
    matrix = np.zeros((len(names), len(names)))
    for mutation in scenario.mutations:
        if mutation.source in names and mutation.to in names:
            matrix[names.index(mutation.source), names.index(mutation.to)] += mutation.rate
    return matrix + np.diag(np.maximum(0.0, 1 - matrix.sum(axis=1)))


def log(values: Sequence[float] | np.ndarray) -> np.ndarray:
    """Logarithms, in which 0 is −inf and no cause for a warning."""
    with np.errstate(divide="ignore"):
        return np.log(np.asarray(values, float))


@inlined
def log_add(a: float, b: float) -> float:
    """ln(e^a + e^b), without underflow."""
    if a < b:
        a, b = b, a
    return a if b == -math.inf else a + math.log1p(math.exp(b - a))


@inlined
def step(
    rule: YearMap, state: np.ndarray, log_eggs: np.ndarray, year_effect: float
) -> tuple[float, float]:
    """Advance `state` by a year, in place. Returns the egg density and the juveniles' log size.

    `log_eggs` is work space with one entry for each type, and is left holding their log eggs.
    """
    offsets, types = rule.offsets, len(rule.log_worth)
    eggs = 0.0
    for i in range(types):
        laid = -math.inf
        for slot in range(offsets[i], offsets[i + 1]):
            laid = log_add(state[slot] + rule.log_weight[slot], laid)
        log_eggs[i] = laid
        eggs += math.exp(laid)
    log_survival, log_size = rear(rule.nursery, eggs, rule.parameters, state[offsets[types] :])
    log_size += year_effect
    for i in range(types):
        newest = offsets[i + 1] - 1
        for slot in range(offsets[i], newest):
            state[slot] = state[slot + 1]
        state[newest] = _inherited(rule, log_eggs, i) + rule.log_worth[i] + log_survival + log_size
    return eggs, log_size


@inlined
def _inherited(rule: YearMap, log_eggs: np.ndarray, to: int) -> float:
    """The log eggs that are of one type after mutation."""
    if len(rule.log_mutation) == 0:
        return float(log_eggs[to])
    total = -math.inf
    for source in range(len(rule.log_worth)):
        total = log_add(log_eggs[source] + rule.log_mutation[source, to], total)
    return total


@inlined
def juvenile_density(rule: YearMap, state: np.ndarray) -> float:
    """The density of this year's cohort, over all types."""
    total = 0.0
    for i in range(len(rule.log_worth)):
        total += math.exp(state[rule.offsets[i + 1] - 1])
    return total


@inlined
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """`target[:] = source`, which numba cannot do without allocating."""
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def advance(rule: YearMap, state: np.ndarray, log_eggs: np.ndarray, years: int) -> None:
    for _ in range(years):
        step(rule, state, log_eggs, 0.0)


@kernel
def trace(rule: YearMap, state: np.ndarray, log_eggs: np.ndarray, orbit: np.ndarray) -> None:
    """Fill the rows of `orbit` with `state` and the states after it."""
    for year in range(len(orbit)):
        copy(state, orbit[year])
        advance(rule, state, log_eggs, 1)


def orbit(rule: YearMap, state: np.ndarray, length: int) -> np.ndarray:
    """`length` successive states, beginning with the one given."""
    states = np.empty((length, len(state)))
    trace(rule, state.copy(), np.empty(len(rule.log_worth)), states)
    return states
