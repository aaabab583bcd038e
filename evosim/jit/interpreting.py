"""Small jobs without compiling: Python follows a kernel's source, until that takes too long.

A verdict on 60 years takes a millisecond like this, and seconds to compile. Both ways give the same
numbers, bit for bit, as long as a kernel takes logarithms and powers from `math`, not from NumPy.
"""

import threading
from collections.abc import Callable, Iterator

import numpy as np

MOST_CALLS = 200_000  # of steps, by one kernel in one process: about 0.15 s
_MOST_NUMBERS = 4_000_000  # in the arguments


class GaveUp(Exception):
    """The job needs compiled code. Its arguments are as they were."""


class _Allowance(threading.local):
    calls: int | None = None  # what is left, while this thread interprets


allowance = _Allowance()


def interpret(
    function: Callable[..., object], arguments: tuple[object, ...], calls: int
) -> tuple[object, int]:
    """Gives the function's result, and how many of the calls are left."""
    arrays = [each for each in _arrays_in(arguments) if each.flags.writeable]
    numbers = sum(each.size for each in arrays)
    if numbers > _MOST_NUMBERS:
        raise GaveUp
    before, allowance.calls = [each.copy() for each in arrays], calls
    try:
        count_calls(20 + numbers // 1000)
        with np.errstate(all="ignore"):
            return _as_python(function(*arguments)), allowance.calls
    except Exception:  # out of calls, or Python raises where compiled code has NaN
        for array, saved in zip(arrays, before, strict=True):
            array[...] = saved
        raise GaveUp from None
    finally:
        allowance.calls = None


def count_calls(calls: int) -> None:
    assert allowance.calls is not None
    allowance.calls -= calls
    if allowance.calls < 0:
        raise GaveUp


def _arrays_in(value: object) -> Iterator[np.ndarray]:
    if isinstance(value, np.ndarray):
        yield value
    for each in value if isinstance(value, tuple) else ():
        yield from _arrays_in(each)


def _as_python(value: object) -> object:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_as_python, value))
    return value.item() if isinstance(value, np.generic) else value
