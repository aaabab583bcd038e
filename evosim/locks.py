"""A lock between processes that does not outlive its holder, on any file system."""

import errno
import json
import os
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event, Thread

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)
# A marker's holder touches it this often, and one from another machine is dead after the second.
_TOUCH_SECONDS, _STALE_SECONDS = 10.0, 120.0


class Busy(OSError):
    """Another process holds the lock."""


@contextmanager
def exclusive(path: Path, wait: float = 0.0) -> Iterator[None]:
    """Hold the lock of this name, or raise `Busy` after `wait` seconds."""
    deadline, marker = time.monotonic() + wait, path.with_name(f"{path.name}-holder")
    with path.open("ab") as file:
        while not (held := _system_lock(file.fileno())):
            if held is None and _make_marker(marker):
                with _keeping_fresh(marker):
                    yield
                return
            if time.monotonic() >= deadline:
                raise Busy(errno.EBUSY, "another process holds the lock", str(path))
            time.sleep(0.02)
        yield


def _system_lock(descriptor: int) -> bool | None:
    """Whether it was had. None on a file system with no locks, as some clusters have."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return None if error.errno in _NO_LOCKS else False
    return True


def _make_marker(marker: Path) -> bool:
    if _is_abandoned(marker):
        marker.unlink(missing_ok=True)
    with suppress(FileExistsError), marker.open("x") as file:
        json.dump([socket.gethostname(), os.getpid()], file)
        return True
    return False


def _is_abandoned(marker: Path) -> bool:
    import psutil

    with suppress(OSError, ValueError, TypeError):
        if time.time() - marker.stat().st_mtime > _STALE_SECONDS:
            return True
        host, process = json.loads(marker.read_bytes())
        return bool(host == socket.gethostname() and not psutil.pid_exists(process))
    return False


@contextmanager
def _keeping_fresh(marker: Path) -> Iterator[None]:
    released = Event()

    def touch() -> None:
        while not released.wait(_TOUCH_SECONDS):
            with suppress(OSError):
                os.utime(marker)

    Thread(target=touch, daemon=True).start()
    try:
        yield
    finally:
        released.set()
        marker.unlink(missing_ok=True)
