"""Telling whether a user's Python function or class has changed, with all that it reads."""

import hashlib
import inspect
from collections.abc import Callable, Hashable, Mapping
from types import CodeType

import numpy as np

_LIBRARIES = ("builtins", "evosim", "math", "mesa", "numba", "numpy", "pandas", "scipy")


def digest(*values: object) -> str:
    """It is the same in any process, unless some value is known only by its address."""
    return hashlib.sha256(repr(_frozen(values, None, ())).encode()).hexdigest()[:16]


def is_library(value: object) -> bool:
    home = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None)
    is_code = inspect.ismodule(value) or callable(value)
    return is_code and str(home).partition(".")[0] in _LIBRARIES


def outside_values(function: Callable[..., object]) -> dict[str, object]:
    """The globals and enclosed variables that a function uses, in its inner functions too."""
    scope = function.__globals__
    found = {name: scope[name] for name in sorted(_names(function.__code__)) if name in scope}
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return found | {name: cell.cell_contents for name, cell in cells}


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _frozen(value: object, names: set[str] | None, above: tuple[int, ...]) -> Hashable:
    """`names` are the attributes that are read of a module or class; None is all of a class."""
    value = getattr(value, "py_func", None) or getattr(value, "__func__", None) or value
    if id(value) in above or is_library(value):
        return getattr(value, "__name__", None)
    parts: object
    if isinstance(value, CodeType):
        parts = value.co_code, value.co_names, *value.co_consts
    elif inspect.isfunction(value):
        names = _names(value.__code__)
        parts = value.__code__, value.__defaults__, *outside_values(value).values()
    elif inspect.isclass(value):
        own = {name: each for name, each in vars(value).items() if not name.startswith("_abc")}
        parts = (
            *value.__bases__,
            {k: v for k, v in own.items() if callable(v) or not k.startswith("__")},
        )
    elif inspect.ismodule(value):
        parts = [vars(value)[name] for name in sorted((names or set()) & vars(value).keys())]
    elif isinstance(value, Mapping | tuple | list | property):
        parts = (
            [value.fget]
            if isinstance(value, property)
            else value.items()
            if isinstance(value, Mapping)
            else value
        )
    else:
        return (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else repr(value)
    return tuple(_frozen(each, names, (*above, id(value))) for each in parts)
