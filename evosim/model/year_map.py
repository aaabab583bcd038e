"""The mean-field map, in log space, with the rates of year 0 and each type at its starting traits.

A state is one flat array. Type `i` holds the slots `offsets[i]` to `offsets[i + 1]`: the log
densities of its cohorts, oldest first, ending with this year's. The nursery's memory follows.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evosim.jit import inlined, kernel, on_demand, part
from evosim.jit.loops import copy
from evosim.model.harvest import catch_chance, harvest_rate, harvest_rule
from evosim.model.nurseries import compiled_nursery, rear, remembered_sizes
from evosim.model.programs import X, evaluate_at, evaluator, program
from evosim.model.rates import mutation_matrix
from evosim.scenario import Scenario
from evosim.scenario.rates import find_rate, formulas_of, rate_value

# A year's luck: what it adds to log size and to log survival, and the fishery's two errors.
Luck = tuple[float, float, float, float]
NO_LUCK = (0.0, 0.0, 0.0, 0.0)


class YearMap(NamedTuple):
    offsets: np.ndarray  # where each type's slots begin, and where the last one's end
    log_weight: np.ndarray  # by slot: the log share of that cohort's eggs that is laid next year
    log_eggs_per_juvenile: np.ndarray  # by type, at size 1
    log_mutation: np.ndarray  # [from, to]; empty when nothing mutates
    nursery: int
    parameters: np.ndarray
    # Empty if nobody fishes. By slot, the capacity times the share of juveniles that arrive next
    # year; by slot, their selectivity; the number of `remembered_sizes`; and the harvest rule.
    fishery: np.ndarray
    viability: np.ndarray  # empty, or by type where its program begins, and then the programs
    evaluator: int


class MapYear(NamedTuple):
    """What the fish of one year meet."""

    harvest_rate: float
    eggs: float  # over the capacity
    log_survival: float
    log_size: float


def make_year_map(scenario: Scenario, names: Sequence[str] | None = None) -> YearMap:
    """The map of the named types, or of all. Eggs that mutate into other types stay unchanged."""
    names = list(scenario.types if names is None else names)
    types = [scenario.types[name] for name in names]
    weights = []
    for fish in types:
        eggs, mean_s = fish.eggs_by_age, fish.mean_s
        weights += [eggs.get(age, 0.0) / mean_s for age in range(fish.oldest, 0, -1)]
    mutation = mutation_matrix(scenario, names)
    mutates = not np.array_equal(mutation, np.eye(len(names)))
    nursery = compiled_nursery(scenario)
    return YearMap(
        offsets=np.cumsum([0, *(fish.oldest for fish in types)], dtype=np.int64),
        log_weight=log(weights),
        log_eggs_per_juvenile=log([scenario.eggs_per_juvenile(name) for name in names]),
        log_mutation=log(mutation if mutates else np.empty((0, 0))),
        nursery=nursery.address,
        parameters=nursery.parameters,
        fishery=_fishery(scenario, names),
        viability=_viability(scenario, names),
        evaluator=evaluator(scenario),
    )


def arrivals(scenario: Scenario, name: str) -> tuple[np.ndarray, np.ndarray]:
    """By age from 0: the share of a type's juveniles that reach home then, and their
    selectivity."""
    fish = scenario.types[name]
    arriving, selectivity = np.zeros((2, fish.oldest + 1))
    for age, share in fish.shares.items():
        arriving[age] = share * fish.survival * fish.at_start(fish.sea_survival, age)
        seen = fish.founder | {"year": 0, "age": age, "size": 1}
        selectivity[age] = rate_value(scenario, "selectivity", name, seen)
    return arriving, selectivity


def _fishery(scenario: Scenario, names: list[str]) -> np.ndarray:
    if scenario.harvest is None or not names:
        return np.empty(0)
    arriving, selectivity = np.hstack([np.array(arrivals(scenario, n))[:, :0:-1] for n in names])
    rest = [remembered_sizes(scenario), *harvest_rule(scenario)]
    return np.concatenate([scenario.nursery.capacity * arriving, selectivity, rest])


def _viability(scenario: Scenario, names: list[str]) -> np.ndarray:
    types = [scenario.types[name] for name in names]
    if all(fish.viability is None for fish in types):
        return np.empty(0)
    starts, code = [], list[float]()
    for fish in types:
        starts.append(len(types) + len(code))
        formula = 1.0 if fish.viability is None else fish.viability
        code += program(scenario, formula, fixed=fish.founder)
    return np.array(starts + code, float)


def what_the_map_omits(scenario: Scenario) -> tuple[str, str] | None:
    """A key whose rate depends on a cohort's own size or crowding, which a state does not hold."""
    lucky_size = scenario.environment.sigma > 0 and scenario.environment.acts_on != "survival"
    size_varies = lucky_size or scenario.nursery.kind == "lake"
    for name, fish in scenario.types.items():
        if fish.maturation and len(fish.ages) > 1 and (size_varies or fish.maturation.crowding > 0):
            return f"types.{name}.maturation", "the same ages at return in every year"
    counts_fish = scenario.harvest is not None and scenario.harvest.escapement is not None
    for rate, name, formula in formulas_of(scenario):
        if ("size" in formula.names and size_varies) or (
            rate == "maturity" and "x" in formula.names
        ):
            key = find_rate(scenario, rate, name)[0]
            return key, "a rate that is the same for every cohort, whatever its size or crowding"
        counts_fish |= "returns" in formula.names
    if counts_fish and lucky_size:
        return "environment.acts_on", 'year effects on "survival", when the fishery counts returns'
    return None


def log(values: ArrayLike) -> np.ndarray:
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
def step(year_map: YearMap, state: np.ndarray, log_eggs: np.ndarray, luck: Luck) -> MapYear:
    """Advance `state` by a year, in place. `log_eggs` is work space with an entry for each type."""
    types, rate, eggs = len(year_map.log_eggs_per_juvenile), 0.0, 0.0
    if len(year_map.fishery):
        rate = _harvest(year_map, state, luck)
    for i in range(types):
        log_eggs[i] = spawn(year_map, state, i, rate)
        eggs += math.exp(log_eggs[i])
    memory = state[year_map.offsets[types] :]
    log_survival, log_size = rear(year_map.nursery, eggs, 0, year_map.parameters, memory)
    year = MapYear(rate, eggs, log_survival + luck[1], log_size + luck[0])
    for i in range(types if len(year_map.viability) else 0):
        log_eggs[i] += log_viability(year_map, i, eggs)
    for i in range(types):
        add_cohort(year_map, state, i, _inherited(year_map, log_eggs, i), year)
    return year


@part
def _harvest(year_map: YearMap, state: np.ndarray, luck: Luck) -> float:
    """The rate that the rule sets for the fish that are due next year."""
    offsets, fishery, returns = year_map.offsets, year_map.fishery, 0.0
    slots = offsets[-1]
    for i in range(len(offsets) - 1):
        for slot in range(offsets[i], offsets[i + 1]):
            size = state[len(state) - (offsets[i + 1] - slot)] if fishery[2 * slots] else 1.0
            if state[slot] > -math.inf:
                returns += (
                    fishery[slot] * math.exp(state[slot] - year_map.log_eggs_per_juvenile[i]) / size
                )
    rule = fishery[2 * slots + 1 :]
    return float(harvest_rate(rule, year_map.evaluator, 0, returns, luck[2], luck[3]))


@inlined
def spawn(year_map: YearMap, state: np.ndarray, i: int, rate: float) -> float:
    """The log eggs that a type lays next year, over the capacity, under a harvest rate."""
    laid = -math.inf
    for slot in range(year_map.offsets[i], year_map.offsets[i + 1]):
        weight = year_map.log_weight[slot]
        if rate != 0:
            weight += math.log1p(-catch_chance(rate, year_map.fishery[year_map.offsets[-1] + slot]))
        laid = log_add(state[slot] + weight, laid)
    return laid


@kernel
def log_viability(year_map: YearMap, i: int, eggs: float) -> float:
    if len(year_map.viability) == 0 or eggs == 0:
        return 0.0
    code = year_map.viability[int(year_map.viability[i]) :]
    chance = evaluate_at(year_map.evaluator, code, 0.0, X, eggs)
    return math.log(chance) if chance <= 1 else math.nan


@inlined
def add_cohort(
    year_map: YearMap, state: np.ndarray, i: int, log_eggs: float, year: MapYear
) -> None:
    """Let a type's cohorts grow a year older, and add the survivors of its eggs."""
    newest = year_map.offsets[i + 1] - 1
    for slot in range(year_map.offsets[i], newest):
        state[slot] = state[slot + 1]
    state[newest] = log_eggs + year_map.log_eggs_per_juvenile[i] + year.log_survival + year.log_size


@inlined
def _inherited(year_map: YearMap, log_eggs: np.ndarray, to: int) -> float:
    """The log eggs that are of one type after mutation."""
    if len(year_map.log_mutation) == 0:
        return float(log_eggs[to])
    total = -math.inf
    for source in range(len(year_map.log_eggs_per_juvenile)):
        total = log_add(log_eggs[source] + year_map.log_mutation[source, to], total)
    return total


@inlined
def juvenile_density(year_map: YearMap, state: np.ndarray) -> float:
    """The density of this year's cohort, over all types."""
    total = 0.0
    for i in range(len(year_map.log_eggs_per_juvenile)):
        total += math.exp(state[year_map.offsets[i + 1] - 1])
    return total


@on_demand
def advance(year_map: YearMap, state: np.ndarray, log_eggs: np.ndarray, years: int) -> None:
    for _ in range(years):
        step(year_map, state, log_eggs, NO_LUCK)


@on_demand
def trace(year_map: YearMap, state: np.ndarray, log_eggs: np.ndarray, orbit: np.ndarray) -> None:
    """Fill the rows of `orbit` with `state` and the states after it."""
    for year in range(len(orbit)):
        copy(state, orbit[year])
        advance(year_map, state, log_eggs, 1)


def orbit(year_map: YearMap, state: np.ndarray, length: int) -> np.ndarray:
    """`length` successive states, beginning with the one given."""
    states = np.empty((length, len(state)))
    trace(year_map, state.copy(), np.empty(len(year_map.log_eggs_per_juvenile)), states)
    return states
