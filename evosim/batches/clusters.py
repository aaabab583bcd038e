"""Workers in other processes, through Dask. Tasks and rows travel as bytes: no disk is shared."""

import inspect
import logging
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from threading import Event
from typing import Any

import cloudpickle
import distributed
import psutil

import evosim
from evosim.batches.design import Design
from evosim.batches.playing import Played, Task, play_task
from evosim.batches.shelf import Part
from evosim.errors import EvosimError, InputError
from evosim.scenario.sweep import at_point

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 5
_SECONDS_BETWEEN_COUNTS = 1.0
_log = logging.getLogger("evosim.batch")


class Cluster:
    """The workers of a Dask client. Dask gives a lost worker's tasks to the others."""

    def __init__(self, client: Any, design: Design, launcher: Any = None) -> None:
        self._client, self._design, self._launcher = client, design, launcher
        self._address = client.scheduler.address
        self._pickled = lru_cache(maxsize=16)(self._pickle)
        self._threads, self._counted = -1, -float("inf")
        self._out: set[Any] = set()
        with self._explaining():
            for worker, found in client.run(_guarded(), None, None, on_error="ignore").items():
                self._check_version(found, f"The worker at {worker}")

    def slots(self) -> int:
        if time.monotonic() - self._counted > _SECONDS_BETWEEN_COUNTS:
            with self._explaining():
                threads = sum(self._client.nthreads().values())
            if threads == 0:
                self._wait_for_workers()
            self._threads, self._counted = threads, time.monotonic()
        # With no workers yet, tasks that wait are what makes an adaptive cluster ask for some.
        return 2 * max(self._threads, 1)

    def submit(self, point: int, task: Task) -> Any:
        with self._explaining():
            future = self._client.submit(
                _guarded(), self._pickled(point), pickle.dumps(task), pure=False
            )
        self._out.add(future)
        return future

    def result(self, future: Any, part: Part) -> Played:
        self._out.discard(future)
        try:
            with self._explaining():
                answer = future.result()
        except EvosimError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            if isinstance(error, distributed.KilledWorker):
                cause = "each worker that tried them died, perhaps for lack of memory."
            message = f"Replicates {part.first} to {part.stop - 1} could not be played: {cause}"
            raise EvosimError(at_point(self._design.points[part.point].values, message)) from error
        if not isinstance(answer, bytes):
            self._check_version(answer, "A worker that joined")
        return pickle.loads(answer)

    def close(self) -> None:
        """A user's cluster must not go on with tasks that nobody waits for."""
        for future in self._out:
            future.release()

    def _pickle(self, point: int) -> bytes:
        """A user's nursery function goes by value, since workers may not have its module."""
        function = getattr(self._design.scenario.nursery, "function", None)
        module = inspect.getmodule(function) if function else None
        with ExitStack() as stack:
            if module and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            return bytes(cloudpickle.dumps((self._design.points[point], self._design.layout)))

    def _wait_for_workers(self) -> None:
        if self._launcher is None and self._threads != 0:
            _log.warning(f"The scheduler at {self._address} has no workers. Waiting for some.")
        if self._launcher is not None and self._launcher.poll() is not None:
            raise EvosimError("The worker processes have ended. Try again with one worker.")

    def _check_version(self, found: str | None, worker: str) -> None:
        if found != evosim.__version__:
            raise EvosimError(
                f"{worker} has {f'evosim {found}' if found else 'no evosim'}, and this is evosim "
                f"{evosim.__version__}. Install the same one on every worker."
            )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise EvosimError(f"The Dask scheduler at {self._address} was lost.") from error
            raise


def _guarded() -> Callable[[bytes | None, bytes | None], bytes | str | None]:
    """What a worker runs. It answers with its version of evosim unless it can play the task.

    An inner function is pickled by value, so it runs also where evosim differs or is missing.
    """
    expected = evosim.__version__

    def evosim_batch(point: bytes | None, task: bytes | None) -> bytes | str | None:
        try:
            from evosim import __version__ as found
        except ImportError:
            return None
        if found != expected or point is None or task is None:
            return found
        from evosim.batches.clusters import play_pickled

        return play_pickled(point, task)

    return evosim_batch


_unpickled = lru_cache(maxsize=16)(pickle.loads)  # so a worker plans each point once


def play_pickled(point: bytes, task: bytes) -> bytes:
    played, layout = _unpickled(point)
    return pickle.dumps(play_task(played, layout, pickle.loads(task), Event()))


@contextmanager
def connected(scheduler: Any, design: Design) -> Iterator[Cluster]:
    """The cluster at an address, or that of a `Client`, which is left open."""
    with ExitStack() as stack:
        if isinstance(scheduler, str):
            stack.enter_context(_quiet_dask())
            scheduler = stack.enter_context(_connect(scheduler))
        elif not isinstance(scheduler, distributed.Client):
            raise InputError(
                f"scheduler must be an address or a Dask Client, not {type(scheduler).__name__}."
            )
        if scheduler.status != "running" or scheduler.asynchronous:
            raise InputError("scheduler must be a Dask Client that is open, and not asynchronous.")
        cluster = Cluster(scheduler, design)
        stack.callback(cluster.close)
        yield cluster


def _connect(address: str) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"'{address}' is not a scheduler's address, such as tcp://HOST:8786: {error}."
        ) from None
    except OSError as error:
        raise EvosimError(
            f"No Dask scheduler answered at {address} within {_CONNECT_SECONDS} seconds. "
            "Check the address, and that it is running."
        ) from error


@contextmanager
def local_cluster(design: Design, workers: int) -> Iterator[Cluster]:
    """Worker processes on this machine, which listen on loopback only.

    They start as a program of their own. Those that Dask starts import the user's script again,
    which runs it again if it has no `__main__` guard.
    """
    with ExitStack() as stack:
        stack.enter_context(_quiet_dask())
        scheduler = distributed.LocalCluster(
            n_workers=0,
            host=_LOOPBACK,
            protocol="tcp://",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
        )
        stack.enter_context(scheduler)
        client = stack.enter_context(distributed.Client(scheduler, set_as_default=False))
        scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        launcher = _launch(scheduler.scheduler_address, workers, scratch)
        stack.callback(_kill, launcher)
        yield Cluster(client, design, launcher)


def _launch(address: str, workers: int, scratch: str) -> subprocess.Popen[bytes]:
    options = {
        "nworkers": workers,
        "nthreads": 1,
        "host": _LOOPBACK,
        "dashboard-address": f"{_LOOPBACK}:0",
        "memory-limit": 0,
        "death-timeout": 30,
        "local-directory": scratch,
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "distributed.cli.dask_worker", address, "--no-dashboard"]
        + [f"--{name}={value}" for name, value in options.items()],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def _kill(launcher: subprocess.Popen[bytes]) -> None:
    """Workers hold nothing worth saving, and a polite stop would wait for their tasks."""
    family = []
    with suppress(psutil.NoSuchProcess):
        family = psutil.Process(launcher.pid).children(recursive=True)
    launcher.kill()
    for process in family:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    launcher.wait()


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs tracebacks for events that it recovers from, or that we explain ourselves."""
    logs = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
    levels = [log.level for log in logs]
    for log in logs:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in zip(logs, levels, strict=True):
            log.setLevel(level)
