"""The nurseries, and how kernels call them.

A nursery is one plain function, `f(eggs, year, parameters, memory) -> (log_survival, log_size)`.
`eggs` is the year's eggs over the capacity. `memory` is what carries over to the next year, such
as the trout, and `f` updates it in place. A log survival of NaN means that `f` has no answer.

Kernels call it by address. So they are compiled once for all nurseries, users' own included.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numba import types

from evosim.errors import InputError
from evosim.jit import callback, inlined
from evosim.jit.instructions import by_address, floats_of, on_the_stack
from evosim.model.programs import FIRST_TRAIT, YEAR, X, follow, program
from evosim.scenario import Scenario, nursery

_FLOATS = types.CPointer(types.float64)
SIGNATURE = types.UniTuple(types.float64, 2)(types.float64, types.float64, _FLOATS, _FLOATS)
_call = by_address(SIGNATURE)
_DEFAULT_TROUT = 4.0

Reared = tuple[float, float]


@inlined
def rear(
    address: int, eggs: float, year: int, parameters: np.ndarray, memory: np.ndarray
) -> Reared:
    """One year in the nursery: an egg's log chance of surviving, and a survivor's log size."""
    found: Reared = _call(address, (eggs, float(year), floats_of(parameters), floats_of(memory)))
    return found


def ricker(eggs: float, year: float, parameters: np.ndarray, memory: np.ndarray) -> Reared:
    return -eggs, 0.0


def hassell(eggs: float, year: float, parameters: np.ndarray, memory: np.ndarray) -> Reared:
    b = parameters[0]
    return -b * math.log1p(eggs), 0.0


def beverton_holt(eggs: float, year: float, parameters: np.ndarray, memory: np.ndarray) -> Reared:
    return -math.log1p(eggs), 0.0


def logistic(eggs: float, year: float, parameters: np.ndarray, memory: np.ndarray) -> Reared:
    return math.log1p(-eggs) if eggs < 1 else -math.inf, 0.0


def larkin(eggs: float, year: float, parameters: np.ndarray, memory: np.ndarray) -> Reared:
    """`parameters` is the number of delays, then their weights; `memory` is oldest first."""
    delays = int(parameters[0])
    crowding = eggs
    for k in range(delays):
        crowding += parameters[delays - k] * memory[k]
        memory[k] = memory[k + 1] if k + 1 < delays else eggs
    return -crowding, 0.0


def by_formula(eggs: float, year: float, parameters: np.ndarray, memory: np.ndarray) -> Reared:
    """`parameters` is the formula's program."""
    variables = on_the_stack(FIRST_TRAIT)
    variables[YEAR], variables[X] = year, eggs
    chance = follow(parameters, variables)
    return np.log(chance) if 0 <= chance <= 1 else math.nan if eggs > 0 else 0.0, 0.0


class CompiledNursery(NamedTuple):
    address: int
    parameters: np.ndarray
    memory: np.ndarray  # in year 0
    memory_is_given: bool  # if not, a resident with no start finds it on its attractor


def remembered_sizes(scenario: Scenario) -> int:
    """A fishery counts fish and not biomass, so a fished lake's memory ends with the sizes of so
    many cohorts, oldest first."""
    is_fished_lake = scenario.harvest is not None and scenario.nursery.kind == "lake"
    return max(fish.oldest for fish in scenario.types.values()) if is_fished_lake else 0


def compiled_nursery(scenario: Scenario, sizes: int | None = None) -> CompiledNursery:
    spec = scenario.nursery
    match spec:
        case nursery.Ricker():
            return _packed(ricker)
        case nursery.Hassell():
            return _packed(hassell, [spec.b])
        case nursery.BevertonHolt():
            return _packed(beverton_holt)
        case nursery.Logistic():
            return _packed(logistic)
        case nursery.Larkin():
            recent = spec.recent or [0.0] * len(spec.delayed)
            return _packed(larkin, [len(recent), *spec.delayed], recent, spec.recent is not None)
        case nursery.ByFormula():
            return _packed(by_formula, program(scenario, spec.survival))
        case nursery.Lake():
            from evosim.model.lake import lake, lake_parameters

            sizes = remembered_sizes(scenario) if sizes is None else sizes
            memory = [_DEFAULT_TROUT if spec.trout is None else spec.trout, *[1.0] * sizes]
            return _packed(lake, [*lake_parameters(spec), sizes], memory, spec.trout is not None)
        case nursery.Custom():
            from evosim.model.custom_nursery import compile_custom

            try:
                address, parameters = compile_custom(spec)
            except InputError as error:
                raise scenario.refuse("nursery.function", str(error)) from error.__cause__
            return CompiledNursery(address, np.array(parameters, float), np.empty(0), False)


def _packed(
    function: Callable[..., Reared],
    parameters: Sequence[float] = (),
    memory: Sequence[float] = (),
    memory_is_given: bool = False,
) -> CompiledNursery:
    arrays = np.array(parameters, float), np.array(memory, float)
    return CompiledNursery(_compiled(function), *arrays, memory_is_given)


@cache
def _compiled(function: Callable[..., Reared]) -> int:
    return callback(function, SIGNATURE)
