"""The rates of a fish's life as kernels look them up, by year, type and age.

What depends on nothing else is tabulated. The rest is NaN in the table, and is then taken from
its formula. So is a value out of range, which thus stops a run only when some fish meets it.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evosim.jit import inlined, part
from evosim.model.harvest import harvest_rule
from evosim.model.nurseries import compiled_nursery
from evosim.model.programs import AGE, FIRST_TRAIT, SIZE, YEAR, X, evaluate, evaluator, program
from evosim.scenario import Scenario
from evosim.scenario.fields import OLDEST_AGE
from evosim.scenario.fish_type import FishType
from evosim.scenario.formulas import Formula
from evosim.scenario.heredity import MOST_OWN_TRAITS
from evosim.scenario.rates import (
    VARIABLES,
    find_rate,
    in_range,
    rate_value,
    unchecked_value,
    varies_by_year,
)

# Floats hold every whole number to 9e15. Past this many eggs in a year, a run stops.
MOST_EGGS = 1e15

# Those that do not depend on age are tabulated at age 0.
RATES = ("c", "s", "selectivity", "sea_survival", "viability", "maturity")
C, S, SELECTIVITY, SEA_SURVIVAL, VIABILITY, MATURITY, EGGS_PER_JUVENILE = range(7)
UNFISHED = ("c", "s", "sea_survival")  # their product is the eggs that a density counts
NO_AGE = 0
_MOST_CELLS = 8_000_000  # of the table

# A kernel's `seen` holds the variables of its last formula. If that failed, it ends with the
# rate's number plus 1, and the type.
SEEN = FIRST_TRAIT + OLDEST_AGE + MOST_OWN_TRAITS + 2
FAILED_RATE, FAILED_TYPE = SEEN - 2, SEEN - 1


class Rates(NamedTuple):
    """All that a year of the fish needs of a scenario."""

    table: np.ndarray  # [year, type, age, rate]; the last row is for all later years
    code: np.ndarray  # the programs of the formulas
    # [type, rate]: where its program begins, and whether it differs from fish to fish
    formulas: np.ndarray
    evaluator: int
    survival: np.ndarray  # by type: the key of that name
    mutation: np.ndarray  # [from, to]; rows sum to 1
    harvest: np.ndarray  # its rule
    nursery: int
    parameters: np.ndarray  # the nursery's
    capacity: float
    luck_on_survival: bool  # then eggs are not counted, and juveniles are Poisson


def make_rates(scenario: Scenario, remembered_sizes: int | None = None) -> Rates:
    types, nursery = scenario.types, compiled_nursery(scenario, remembered_sizes)
    shape = (len(types), max(fish.oldest for fish in types.values()) + 1, EGGS_PER_JUVENILE + 1)
    by_year = varies_by_year(scenario) and scenario.years * math.prod(shape) < _MOST_CELLS
    table = np.ones((scenario.years + 2 if by_year else 1, *shape))
    table[..., MATURITY] = 0.0  # at ages that a type lacks
    code, formulas = list[float](), np.zeros((len(types), len(RATES), 2), np.int64)
    for i, (name, fish) in enumerate(types.items()):
        for k, rate in enumerate(RATES):
            if isinstance(formula := find_rate(scenario, rate, name)[1], Formula):
                formulas[i, k] = len(code), bool(formula.names & fish.founder.keys())
                code += program(scenario, formula, [each.name for each in fish.heritable])
            for age in (0,) if k in (C, VIABILITY) else fish.ages:
                table[:, i, age, k] = _tabulated(scenario, rate, name, age, len(table))
        table[:, i, 0, EGGS_PER_JUVENILE] = _tabulated_eggs(scenario, name, table[:, i])
    return Rates(
        table=table,
        code=np.array(code, float),
        formulas=formulas,
        evaluator=evaluator(scenario),
        survival=np.array([fish.survival for fish in types.values()]),
        mutation=mutation_matrix(scenario, list(types)),
        harvest=harvest_rule(scenario),
        nursery=nursery.address,
        parameters=nursery.parameters,
        capacity=float(scenario.nursery.capacity),
        luck_on_survival=scenario.environment.acts_on == "survival",
    )


def mutation_matrix(scenario: Scenario, names: list[str]) -> np.ndarray:
    """The chance that an egg of the row's type becomes the column's. Rows sum to 1."""
    matrix = np.zeros((len(names), len(names)))
    for mutation in scenario.mutations:
        if mutation.source in names and mutation.to in names:
            matrix[names.index(mutation.source), names.index(mutation.to)] += mutation.rate
    return matrix + np.diag(np.maximum(0.0, 1 - matrix.sum(axis=1)))


def _tabulated(scenario: Scenario, rate: str, name: str, age: int, rows: int) -> np.ndarray | float:
    fish, formula = scenario.types[name], find_rate(scenario, rate, name)[1]
    if rate == "maturity" and (formula is None or age == fish.oldest):
        return _maturity_by_shares(fish, age)
    if not isinstance(formula, Formula):
        # A fish's own s multiplies this.
        own = {"s": 1.0} if fish.traits and fish.traits.s else {}
        return float(rate_value(scenario, rate, name, {"age": age} | own))
    if formula.names - {"year", "age", *scenario.parameters}:
        return math.nan
    years = np.arange(rows)
    values = unchecked_value(scenario, formula, {"year": years, "age": age})
    is_known = in_range(rate, values) & (
        (years < rows - 1) | (not varies_by_year(scenario, formula))
    )
    return np.where(is_known, values, np.nan)


def _maturity_by_shares(fish: FishType, age: int) -> float:
    shares = fish.shares
    not_yet_due = np.cumsum([shares[each] for each in reversed(fish.ages) if each >= age])[-1]
    return shares[age] / not_yet_due if not_yet_due > 0 else 1.0


def _tabulated_eggs(scenario: Scenario, name: str, table: np.ndarray) -> np.ndarray | float:
    fish = scenario.types[name]
    if not _has_egg_formulas(scenario, fish):
        return scenario.eggs_per_juvenile(name)
    eggs, at_sea = 0.0, 1.0
    for row in table.swapaxes(0, 1)[list(fish.ages)]:
        eggs = eggs + at_sea * row[:, MATURITY] * row[:, SEA_SURVIVAL] * row[:, S]
        at_sea = at_sea * (1 - row[:, MATURITY])
    return np.asarray(table[:, 0, C] * eggs)


@inlined
def tabulated(rates: Rates, rate: int, type_: int, age: int, year: int) -> float:
    """Founders that were born before year 0 have the rates of year 0."""
    return float(rates.table[min(max(year, 0), len(rates.table) - 1), type_, age, rate])


@inlined
def rate_of(
    rates: Rates,
    rate: int,
    type_: int,
    age: int,
    year: int,
    size: float,
    x: float,
    seen: np.ndarray,
) -> float:
    """A rate that uses no trait. If it is out of range, `seen` says so, and it is NaN."""
    value = tabulated(rates, rate, type_, age, year)
    return _by_formula(rates, rate, type_, age, year, size, x, seen) if math.isnan(value) else value


@part
def _by_formula(
    rates: Rates,
    rate: int,
    type_: int,
    age: int,
    year: int,
    size: float,
    x: float,
    seen: np.ndarray,
) -> float:
    if seen[FAILED_RATE]:
        return math.nan
    seen[YEAR], seen[AGE], seen[SIZE], seen[X] = max(year, 0), age, size, x
    value = evaluate(rates.evaluator, rates.code[rates.formulas[type_, rate, 0] :], seen)
    if is_allowed(rate, value):
        return value
    seen[FAILED_RATE], seen[FAILED_TYPE] = rate + 1, type_
    return math.nan


@part
def eggs_per_juvenile(
    rates: Rates, i: int, year: int, size: float, x: float, seen: np.ndarray
) -> float:
    """Of a type that does not evolve: over its ages, if nobody fishes, and over its size."""
    eggs, at_sea = tabulated(rates, EGGS_PER_JUVENILE, i, NO_AGE, year), 1.0
    if not math.isnan(eggs):
        return eggs
    eggs = 0.0
    for age in range(1, rates.table.shape[2]):
        due = at_sea * rate_of(rates, MATURITY, i, age, year, size, x, seen)
        if due != 0:
            arriving = due * rate_of(rates, SEA_SURVIVAL, i, age, year, size, x, seen)
            eggs += arriving * rate_of(rates, S, i, age, year, size, x, seen)
            at_sea -= due
    return eggs * rate_of(rates, C, i, NO_AGE, year, size, x, seen)


@inlined
def is_allowed(rate: int, value: float) -> bool:
    return (value >= 0) & (value <= (1.0 if rate >= SEA_SURVIVAL else 1.7e308))


def refuse_failed_rate(scenario: Scenario, seen: np.ndarray) -> None:
    """Raise the error that a kernel left in `seen`, if it left one."""
    if not seen[FAILED_RATE]:
        return
    rate, name = RATES[int(seen[FAILED_RATE]) - 1], list(scenario.types)[int(seen[FAILED_TYPE])]
    names = [*VARIABLES, *(each.name for each in scenario.types[name].heritable)]
    rate_value(scenario, rate, name, dict(zip(names, seen, strict=False)))
    key = find_rate(scenario, rate, name)[0]
    raise scenario.refuse(key, f"in year {seen[YEAR]:.0f}, it is just out of range. Use clip.")


def age_chances(
    scenario: Scenario, name: str, seen: Mapping[str, ArrayLike], matters: ArrayLike = True
) -> list[float | np.ndarray]:
    """The chance of each of a type's ages under its `maturity`, for numbers or arrays."""
    chances, at_sea = [], 1.0
    for age in scenario.types[name].ages[:-1]:
        chances.append(
            at_sea * rate_value(scenario, "maturity", name, {**seen, "age": age}, matters)
        )
        at_sea = at_sea - chances[-1]
    return [*chances, at_sea]


def eggs_of_founder(scenario: Scenario, name: str, year: int, size: float, x: float) -> float:
    """The eggs expected of a juvenile with a type's starting traits if nobody fishes, over its
    size."""
    fish = scenario.types[name]
    if not _has_egg_formulas(scenario, fish):
        return scenario.eggs_per_juvenile(name)
    seen = fish.founder | {"year": max(year, 0), "size": size, "x": x}
    chances = fish.shares.values() if fish.maturity is None else age_chances(scenario, name, seen)
    return sum(
        chance * math.prod(rate_value(scenario, r, name, seen | {"age": age}) for r in UNFISHED)
        for age, chance in zip(fish.ages, chances, strict=True)
    )


def _has_egg_formulas(scenario: Scenario, fish: FishType) -> bool:
    rates = scenario.c, fish.s, fish.sea_survival, fish.maturity
    return any(isinstance(rate, Formula) for rate in rates)
