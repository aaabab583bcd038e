"""From a scenario's `[nursery]` table to the compiled function and its numbers."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from evosim.errors import InputError
from evosim.jit import callback
from evosim.model.nurseries import formulas
from evosim.model.nurseries.calling import SIGNATURE
from evosim.scenario import Scenario, nursery

_DEFAULT_TROUT = 4.0


class CompiledNursery(NamedTuple):
    address: int
    parameters: np.ndarray
    memory: np.ndarray  # in year 0
    memory_is_given: bool  # if not, a resident with no start finds it on its attractor


def compiled_nursery(scenario: Scenario) -> CompiledNursery:
    spec = scenario.nursery
    match spec:
        case nursery.Ricker():
            return _packed(_address(formulas.ricker))
        case nursery.Hassell():
            return _packed(_address(formulas.hassell), [spec.b])
        case nursery.BevertonHolt():
            return _packed(_address(formulas.beverton_holt))
        case nursery.Logistic():
            return _packed(_address(formulas.logistic))
        case nursery.Larkin():
            delays = len(spec.delayed)
            recent = spec.recent or [0.0] * delays
            given = spec.recent is not None
            return _packed(_address(formulas.larkin), [delays, *spec.delayed], recent, given)
        case nursery.Lake():
            from evosim.model.nurseries.lake import lake, lake_parameters

            given = spec.trout is not None
            trout = spec.trout if given else _DEFAULT_TROUT
            return _packed(_address(lake), lake_parameters(spec), [trout], given)
        case nursery.Custom():
            from evosim.model.nurseries.custom import compile_custom

            try:
                return _packed(*compile_custom(spec))
            except InputError as error:
                raise scenario.refuse("nursery.function", str(error)) from error.__cause__


def _packed(
    address: int, parameters: Any = (), memory: Any = (), memory_is_given: bool = False
) -> CompiledNursery:
    return CompiledNursery(
        address, np.array(parameters, float), np.array(memory, float), memory_is_given
    )


def _address(function: Callable[..., Any]) -> int:
    return int(_compiled(function).address)


@cache
def _compiled(function: Callable[..., Any]) -> Any:
    return callback(function, SIGNATURE)
