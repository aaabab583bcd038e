"""Compiling with numba, and a cache of the compiled code that is safe to trust.

numba's own cache misses changes to a callee in another file, is not locked against other
processes, and fails where nothing is writable. This one is keyed by the source of a module and of
all that it imports from evosim, takes a lock, and does without where it cannot write.
"""

import hashlib
import logging
import os
import re
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any

import numba
import platformdirs
from llvmlite import ir
from numba.core import cgutils
from numba.core.caching import CompileResultCacheImpl, FunctionCache, _CacheLocator
from numba.core.ccallback import CFunc
from numba.core.sigutils import normalize_signature
from numba.extending import intrinsic, overload, register_jitable

from evosim.locks import exclusive

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from (evosim[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# Compiled code uses nothing of these, so a change to them compiles nothing anew.
_NEVER_COMPILED = ("evosim.scenario", "evosim.errors", "evosim.progress", "evosim.text")
_PART: Any = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_LOCK_SECONDS = 30
_COMPILING_ONCE = "Compiling for this machine. Later runs reuse the code, and start sooner."
_COMPILING_EACH_TIME = (
    "Compiling. To do that only once, set NUMBA_CACHE_DIR to a folder you can write."
)
_log = logging.getLogger("evosim.compiling")


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that makes no array, and so needs no reference counts, which are slow."""
    return _compile(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Any:
    """A `kernel` that is merged into its callers: for small steps of a hot loop.

    Its entry from Python is as slow to compile as it is itself, so that waits until it is used.
    """
    for_python = kernel(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return for_python(*arguments)

    call.py_func = function  # type: ignore[attr-defined]
    overload(call, jit_options=_PART | {"forceinline": True}, strict=False)(lambda *_: function)
    return call


def part(function: Callable[..., Any]) -> Any:
    """A step that only kernels call. It is compiled and cached with them, which is quicker."""
    return register_jitable(**_PART)(function)


def allocating(function: Callable[..., Any]) -> Any:
    """Compile a function that makes or returns arrays."""
    return _compile(function, _nrt=True)


def callback(function: Callable[..., Any], signature: Any, *, keep: bool = True) -> Any:
    """Compile a function that kernels call by its address, so one kernel serves them all."""
    compiled: Any = CFunc(
        function, normalize_signature(signature), locals={}, options={"error_model": "numpy"}
    )
    if keep and (store := _open_cache(function)):
        compiled._cache = store
    compiled.compile()
    return compiled


def _untyped(decorator: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """An intrinsic is called without its first argument, which type checkers cannot know."""
    return lambda function: decorator(function)


def by_address(signature: Any) -> Any:
    """For kernels: `call(address, arguments)` of a `callback`. Pass an array as `floats_of` it."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kinds = [context.get_value_type(each) for each in (signature.return_type, *signature.args)]
        function = builder.inttoptr(arguments[0], ir.FunctionType(kinds[0], kinds[1:]).as_pointer())
        return builder.call(function, cgutils.unpack_tuple(builder, arguments[1]))

    @intrinsic
    def call(_: Any, address: Any, arguments: Any) -> Any:
        return signature.return_type(numba.int64, numba.types.Tuple(signature.args)), generate

    return call


@_untyped(intrinsic)
def floats_of(_: Any, array: Any) -> Any:
    """For kernels: a pointer to the numbers of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return (numba.types.CPointer(numba.float64)(array), generate) if array.layout == "C" else None


@_untyped(intrinsic(prefer_literal=True))
def on_the_stack(_: Any, count: Any) -> Any:
    """For kernels, which cannot allocate: a pointer to room for a fixed number of floats."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, ir.DoubleType(), size=count.literal_value)

    is_fixed = isinstance(count, numba.types.IntegerLiteral)
    return (numba.types.CPointer(numba.float64)(count), generate) if is_fixed else None


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(**options)(function)
    if store := _open_cache(function):
        dispatcher._cache = store
    return dispatcher


class _Locator(_CacheLocator):
    """Where a function's code is kept. The folder's name already says which source it is for."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._line, self._folder = function.__code__.co_firstlineno, folder
        self._py_file = function.__code__.co_filename  # numba names it in warnings

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "_Locator | None":
        folder = _cache_folder(Path(py_file), py_func.__module__)
        return cls(py_func, folder) if folder else None

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return str(self._line)


class _LockedCache(FunctionCache):
    class _impl_class(CompileResultCacheImpl):
        _locator_classes = (_Locator,)  # type: ignore[assignment]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found, writable = None, os.access(self.cache_path, os.W_OK)
        # An unreadable cache costs a compilation, and nothing else.
        with suppress(Exception), self._lock() if writable else nullcontext():
            found = super().load_overload(sig, target_context)
        if found is None:
            _log.info(_COMPILING_ONCE if writable else _COMPILING_EACH_TIME)
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError), self._lock():
            try:
                super().save_overload(sig, data)
            except OSError:
                raise
            except Exception:  # a damaged index: start it afresh
                self.flush()
                super().save_overload(sig, data)

    def _lock(self) -> AbstractContextManager[None]:
        return exclusive(Path(self.cache_path) / "lock", _LOCK_SECONDS)


def _open_cache(function: Callable[..., Any]) -> FunctionCache | None:
    try:
        return _LockedCache(function)
    except RuntimeError:  # there is no folder for it
        _log.info(_COMPILING_EACH_TIME)
        return None


@cache
def _cache_folder(source: Path, module: str) -> Path | None:
    """The folder for a module's code. One that is filled but read-only serves too."""
    if not source.is_file():
        return None
    digest = hashlib.sha256(f"{module} {numba.__version__} {sys.version}".encode())
    for path in sorted(_sources(source)):
        digest.update(path.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("evosim")
    folder = Path(root) / f"{source.stem}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder


def _sources(source: Path) -> set[Path]:
    """A file, and every file of evosim that it imports at its top level, directly or not."""
    found, waiting = set(), [source]
    while waiting:
        path = waiting.pop()
        if path not in found:
            found.add(path)
            waiting.extend(_imported_by(path))
    return found


@cache
def _imported_by(source: Path) -> list[Path]:
    candidates = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        if module.startswith(_NEVER_COMPILED):
            continue
        place = _PACKAGE.joinpath(*module.split(".")[1:])
        if place.is_dir():
            candidates.append(place / "__init__.py")
            candidates += [place / f"{name}.py" for name in re.findall(r"\w+", names)]
        else:
            candidates.append(place.with_suffix(".py"))
    return [path for path in candidates if path.is_file()]
