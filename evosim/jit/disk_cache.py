"""A cache of compiled code that is safe to trust.

numba's own cache misses changes to a callee in another file, is not locked against other
processes, and fails where nothing is writable. This one is keyed by the source of a module and of
all that it imports from evosim, takes a lock, and does without where it cannot write.
"""

import hashlib
import logging
import os
import pickle
import platform
import re
import sys
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import cast

import numba
import platformdirs
from numba.core.base import BaseContext
from numba.core.caching import CompileResultCacheImpl, FunctionCache, _CacheLocator
from numba.core.runtime import rtsys

from evosim.jit.linking import Subroutine
from evosim.locks import exclusive

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from (evosim[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# Compiled code uses nothing of these, so a change to them compiles nothing anew.
_NEVER_COMPILED = ("evosim.scenario", "evosim.errors", "evosim.progress", "evosim.text")
_LOCK_SECONDS = 30
_COMPILING_ONCE = "Compiling for this machine. Later runs reuse the code, and start sooner."
_COMPILING_EACH_TIME = (
    "Compiling. To do that only once, set NUMBA_CACHE_DIR to a folder you can write."
)
_log = logging.getLogger("evosim.compiling")


class _Locator(_CacheLocator):
    """Where a function's code is kept. The folder's name already says which source it is for."""

    def __init__(self, function: FunctionType, folder: Path) -> None:
        self._line, self._folder = function.__code__.co_firstlineno, folder
        self._py_file = function.__code__.co_filename  # numba names it in warnings

    @classmethod
    def from_function(cls, py_func: FunctionType, py_file: str) -> "_Locator | None":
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

    @property
    def has_code(self) -> bool:
        return os.path.exists(self._cache_file._index_path)  # noqa: PTH110

    def load_overload(self, sig: object, target_context: BaseContext) -> object:
        found, writable = None, os.access(self.cache_path, os.W_OK)
        rtsys.initialize(target_context)  # all that cached code needs of numba
        # An unreadable cache costs a compilation, and nothing else.
        with suppress(Exception), self._lock() if writable else nullcontext():
            # numba's `load_overload` would first import its whole compiler, and SciPy.
            found = self._load_overload(sig, target_context)
        if found is None:
            _log.info(_COMPILING_ONCE if writable else _COMPILING_EACH_TIME)
        return found

    def save_overload(self, sig: object, data: object) -> None:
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


def open_cache(function: FunctionType) -> _LockedCache | None:
    try:
        return _LockedCache(function)
    except RuntimeError:  # there is no folder for it
        _log.info(_COMPILING_EACH_TIME)
        return None


def kept_subroutine(
    function: FunctionType, variant: str, make: Callable[[], Subroutine]
) -> Subroutine:
    """A variant of a function's code from the cache, or else made and put there."""
    folder = _cache_folder(Path(function.__code__.co_filename), function.__module__)
    if folder is None:
        return make()
    path = folder / f"{function.__qualname__}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}"
    with suppress(Exception):
        return cast(Subroutine, pickle.loads(zlib.decompress(path.read_bytes())))
    subroutine = make()
    # A reader that comes too early finds a wrong checksum, and makes its own.
    with suppress(OSError, pickle.PicklingError, AttributeError):
        path.write_bytes(zlib.compress(pickle.dumps(subroutine), 1))
    return subroutine


@cache
def _cache_folder(source: Path, module: str) -> Path | None:
    """The folder for a module's code. One that is filled but read-only serves too."""
    if not source.is_file():
        return None
    made_by = numba.__version__, sys.version, platform.machine()
    digest = hashlib.sha256(f"{module} {made_by}".encode())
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
            for name in re.findall(r"\w+", names):
                candidates += [place / f"{name}.py", place / name / "__init__.py"]
        else:
            candidates.append(place.with_suffix(".py"))
    return [path for path in candidates if path.is_file()]
