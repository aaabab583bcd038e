"""The decorators that have numba compile a function when it is first needed."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial, update_wrapper
from types import FunctionType
from typing import Any

import numba
from numba.core import types
from numba.core.ccallback import CFunc
from numba.core.extending import _Intrinsic
from numba.core.sigutils import normalize_signature

from evosim.jit import interpreting
from evosim.jit.disk_cache import kept_subroutine, open_cache
from evosim.jit.linking import OPTIONS, Arguments, ProgramCompiler, Subroutine, as_callee, translate

Record = Any  # one element of a structured array, whose fields kernels use as attributes
_callbacks: list[CFunc] = []  # kernels hold these by address alone, so they must never be freed


class Kernel:
    """A function that Python and other kernels can call. `py_func` is its plain source."""

    def __init__(
        self, function: Any, *attributes: str, allocates: bool = False, is_small: bool = False
    ) -> None:
        update_wrapper(self, function)
        self.py_func: FunctionType = function
        self._attributes, self._allocates, self._is_small = attributes, allocates, is_small
        self._subroutines: dict[Arguments, Subroutine] = {}

    def __call__(self, *arguments: object) -> Any:
        if interpreting.allowance.calls is not None:
            interpreting.count_calls(10 if self._needs_compiling else 1)
            return (self._program if self._needs_compiling else self.py_func)(*arguments)
        if self._is_small and self._calls_left:
            calls, self._calls_left = self._calls_left, 0
            with suppress(interpreting.GaveUp):
                result, self._calls_left = interpreting.interpret(self.py_func, arguments, calls)
                return result
        return self._program(*arguments)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    def subroutine(self, arguments: Arguments) -> Subroutine:
        """The code that another kernel calls. It is cached too, so commands share it."""
        if arguments not in self._subroutines:
            make = partial(translate, self.py_func, arguments, self._attributes, self._allocates)
            self._subroutines[arguments] = subroutine = kept_subroutine(
                self.py_func, str(arguments), make
            )
            subroutine.origin = self, arguments
        return self._subroutines[arguments]

    @cached_property
    def _numba_type_(self) -> types.Function:
        return as_callee(self.subroutine)

    @cached_property
    def _program(self) -> Any:
        options: Any = OPTIONS | {"_nrt": self._allocates, "pipeline_class": ProgramCompiler}
        dispatcher: Any = numba.jit(**options)(self.py_func)
        dispatcher._cache = open_cache(self.py_func) or dispatcher._cache
        return dispatcher

    @cached_property
    def _calls_left(self) -> int:
        is_compiled = (store := open_cache(self.py_func)) and store.has_code
        return 0 if is_compiled else interpreting.MOST_CALLS

    @cached_property
    def _needs_compiling(self) -> bool:
        """Whether it is `apart`, or does what only compiled code can, such as a call by address."""
        used = map(self.py_func.__globals__.get, self.py_func.__code__.co_names)
        return "noinline" in self._attributes or any(isinstance(f, _Intrinsic) for f in used)


class _Part(Kernel):
    @cached_property
    def _program(self) -> FunctionType:
        return self.py_func


def kernel(function: Callable[..., object]) -> Kernel:
    """Compile a function that makes no array, and so needs no reference counts, which are slow."""
    return Kernel(function)


def part(function: Callable[..., object]) -> Kernel:
    """A step that is compiled only into the kernels that call it. To Python it stays plain."""
    return _Part(function)


def on_demand(function: Callable[..., object]) -> Kernel:
    """A `kernel` with no random draws, which is compiled only once it has much to do."""
    # Its loops are a few ages long, so vector instructions would only be slow to compile.
    return Kernel(function, "noimplicitfloat", is_small=True)


def inlined(function: Callable[..., object]) -> Kernel:
    """A `kernel` that is merged into its callers: for small steps of a hot loop."""
    return Kernel(function, "alwaysinline")


def apart(function: Callable[..., object]) -> Kernel:
    """A `kernel` that is never merged into its callers, and never interpreted."""
    return Kernel(function, "noinline")


def vectorised(function: Callable[..., object]) -> Kernel:
    """A loop that is `apart`. No array that it writes may overlap another of its arguments."""
    return Kernel(function, "noinline", "noalias")


def allocating(function: Callable[..., object]) -> Kernel:
    """As `on_demand`, for a function that makes or returns arrays."""
    return Kernel(function, allocates=True, is_small=True)


def callback(function: Any, signature: object, *, keep: bool = True) -> int:
    """Compile a function that kernels call by its address, which this gives."""
    compiled: Any = CFunc(
        function,
        normalize_signature(signature),
        locals={},
        options={"error_model": "numpy"},
        pipeline_class=ProgramCompiler,
    )
    if keep and (store := open_cache(function)):
        compiled._cache = store
    compiled.compile()
    _callbacks.append(compiled)
    return int(compiled.address)
