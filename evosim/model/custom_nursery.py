"""A user's own survival function, compiled as a nursery."""

import inspect
import math
from collections.abc import Callable
from types import CellType, FunctionType
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.np.unsafe.ndarray import to_fixed_tuple

from evosim.errors import InputError
from evosim.jit import callback
from evosim.model.nurseries import SIGNATURE
from evosim.scenario.nursery import Custom
from evosim.user_code import digest, is_library, outside_values

_compiled: dict[str, int] = {}


def compile_custom(spec: Custom) -> tuple[int, list[float]]:
    """The address of the compiled function, and its parameters in the order that it takes them."""
    if isinstance(spec.function, str):
        raise InputError(
            f"this scenario needs the Python function '{spec.function}', and a file never runs "
            'code. Pass it in: evosim.load(path, {"nursery.function": your_function}).'
        )
    function = getattr(spec.function, "py_func", spec.function)
    if not inspect.isfunction(function):
        raise InputError("must be a plain function, made with def or lambda.")
    parameters = _in_order(function, spec)
    key = digest(function)
    if key not in _compiled:
        try:
            _compiled[key] = callback(_as_nursery(function, len(parameters)), SIGNATURE, keep=False)
        except (NumbaError, UnsupportedBytecodeError) as error:
            lines = [line for line in str(error).splitlines() if line and "pipeline" not in line]
            raise InputError(
                f"numba cannot compile '{function.__name__}'. It must return one number, and can "
                "use arithmetic, math, NumPy and helper functions that it calls by their own "
                f"name. {lines[0] if lines else ''}"
            ) from error
    return _compiled[key], parameters


def _in_order(function: Callable[..., float], spec: Custom) -> list[float]:
    try:
        call = inspect.signature(function).bind(0.0, **spec.parameters)
        call.apply_defaults()
        return [float(value) for value in call.args[1:]]
    except (TypeError, ValueError) as error:
        raise InputError(
            f"'{function.__name__}' must take the egg density, and then the numbers named in "
            f"nursery.parameters: {error}."
        ) from None


def _compiled_afresh(function: Any, above: tuple[object, ...] = ()) -> Any:
    """With its helpers, which may be plain functions, or compiled ones that hold old values."""
    outside = outside_values(function)
    for name, value in outside.items():
        helper = getattr(value, "py_func", value)
        if (
            inspect.isfunction(helper)
            and not is_library(helper)
            and helper not in (*above, function)
        ):
            outside[name] = _compiled_afresh(helper, (*above, function))
    cells = tuple(CellType(outside[name]) for name in function.__code__.co_freevars)
    scope = function.__globals__ | outside
    copied = FunctionType(function.__code__, scope, None, function.__defaults__, cells)
    return numba.njit(error_model="numpy")(copied)


def _as_nursery(function: Callable[..., float], count: int) -> Callable[..., tuple[float, float]]:
    survival = _compiled_afresh(function)
    as_tuple: Any = to_fixed_tuple

    @numba.njit
    def with_parameters(eggs: float, parameters: Any) -> float:
        return survival(eggs, *as_tuple(numba.carray(parameters, count), count))

    call = with_parameters if count else numba.njit(lambda eggs, _: survival(eggs))

    def nursery(
        eggs: float, year: float, parameters: object, memory: object
    ) -> tuple[float, float]:
        try:
            chance = call(eggs, parameters)
        except Exception:
            chance = math.nan
        return np.log(chance) if 0 <= chance <= 1 else math.nan, 0.0

    return nursery
