"""The workers of a Dask cluster. Tasks and rows travel as bytes: no disk is shared."""

import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import lru_cache

import distributed

from evosim.batches.design import Design
from evosim.batches.part_store import Part
from evosim.batches.processes import DIED, failure, pickled_point, unpickled_answer
from evosim.batches.worker import Task, TaskResult
from evosim.errors import EvosimError, InputError
from evosim.results.result import build

_CONNECT_SECONDS = 5
_SECONDS_BETWEEN_COUNTS = 1.0
_log = logging.getLogger("evosim.batch")


class Cluster:
    """The workers of a Dask client. Dask gives a lost worker's tasks to the others."""

    def __init__(self, client: distributed.Client, design: Design) -> None:
        self._client, self._design = client, design
        self._address = client.scheduler.address
        self._pickled = lru_cache(maxsize=16)(lambda point: pickled_point(design, point))
        self._threads, self._counted = -1, -float("inf")
        self._out: set[distributed.Future] = set()
        with self._explaining():
            for worker, found in client.run(_guarded(), None, None, on_error="ignore").items():
                self._check_version(found, f"The worker at {worker}")

    def slots(self) -> int:
        if time.monotonic() - self._counted > _SECONDS_BETWEEN_COUNTS:
            with self._explaining():
                threads = sum(self._client.nthreads().values())
            if threads == 0 != self._threads:
                _log.warning(f"The scheduler at {self._address} has no workers. Waiting for some.")
            self._threads, self._counted = threads, time.monotonic()
        # With no workers yet, tasks that wait are what makes an adaptive cluster ask for some.
        return 2 * max(self._threads, 1)

    def submit(self, point: int, task: Task) -> distributed.Future:
        with self._explaining():
            future = self._client.submit(
                _guarded(), self._pickled(point), pickle.dumps(task), pure=False
            )
        self._out.add(future)
        return future

    def result(self, future: distributed.Future, part: Part) -> TaskResult:
        self._out.discard(future)
        try:
            with self._explaining():
                answer = future.result()
        except EvosimError:
            raise
        except Exception as error:
            died = isinstance(error, distributed.KilledWorker)
            cause = DIED if died else f"{type(error).__name__}: {error}"
            raise failure(self._design, part, cause) from error
        if not isinstance(answer, bytes):
            self._check_version(answer, "A worker that joined")
        return unpickled_answer(self._design, part, answer)

    def close(self) -> None:
        """A user's cluster must not go on with tasks that nobody waits for."""
        for future in self._out:
            future.release()

    def _check_version(self, found: dict[str, str] | None, worker: str) -> None:
        if found == (own := build()):
            return
        has = "no evosim"
        if found:
            name = next(name for name in own if found.get(name) != own[name])
            has = f"{name} {found.get(name)}, and this is {name} {own[name]}"
            has = "other source code under the same version" if name == "source" else has
        raise EvosimError(
            f"{worker} has {has}. Install the same evosim, NumPy and numba on every worker."
        )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise EvosimError(f"The Dask scheduler at {self._address} was lost.") from error
            raise


def _guarded() -> Callable[[bytes | None, bytes | None], bytes | dict[str, str] | None]:
    """What a worker runs. It answers with its build of evosim unless it can simulate the task.

    An inner function is pickled by value, so it runs also where evosim differs or is missing.
    """
    expected = build()

    def evosim_batch(point: bytes | None, task: bytes | None) -> bytes | dict[str, str] | None:
        try:
            from evosim import __version__
        except ImportError:
            return None
        try:
            from evosim.batches.processes import simulate_pickled
            from evosim.results.result import build
        except ImportError:
            return expected | {"evosim": __version__, "source": ""}
        if build() != expected or point is None or task is None:
            return build()
        return simulate_pickled(point, task)

    return evosim_batch


@contextmanager
def connected(scheduler: "str | distributed.Client", design: Design) -> Iterator[Cluster]:
    """The cluster at an address, or that of a `Client`, which is left open."""
    with ExitStack() as stack:
        if isinstance(scheduler, str):
            stack.enter_context(_quiet_dask())
            scheduler = stack.enter_context(_connect(scheduler))
        elif not isinstance(scheduler, distributed.Client):
            raise InputError(
                f"scheduler must be an address or a Dask Client, not {type(scheduler).__name__}."
            )
        assert isinstance(scheduler, distributed.Client)
        if scheduler.status != "running" or scheduler.asynchronous:
            raise InputError("scheduler must be a Dask Client that is open, and not asynchronous.")
        cluster = Cluster(scheduler, design)
        stack.callback(cluster.close)
        yield cluster


def _connect(address: str) -> distributed.Client:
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
