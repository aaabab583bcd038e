"""Workers in other processes of this machine. They talk over pipes, which no other user can reach.

Each is a program of its own. Those of `multiprocessing` would import the user's script again,
which runs it again if it has no `__main__` guard.
"""

import inspect
import os
import pickle
import queue
import signal
import subprocess
import sys
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from functools import lru_cache
from threading import Event, Thread

import cloudpickle

from evosim.batches.design import Design
from evosim.batches.part_store import Part
from evosim.batches.worker import Task, TaskResult, simulate_task
from evosim.errors import EvosimError
from evosim.results.result import nursery_behaviour
from evosim.scenario.sweep import at_point
from evosim.user_code import is_library

DIED = "each worker that tried them died, perhaps for lack of memory."
_TRIES = 3


class Processes:
    def __init__(self, design: Design, count: int) -> None:
        self._design, self._count, self._closed = design, count, False
        self._pickled = lru_cache(maxsize=16)(lambda point: pickled_point(design, point))
        self._jobs: queue.SimpleQueue[tuple[Future[bytes], bytes] | None] = queue.SimpleQueue()
        self._started: list[subprocess.Popen[bytes]] = []
        for _ in range(count):
            Thread(target=self._feed_a_worker, daemon=True).start()

    def slots(self) -> int:
        return self._count + 1

    def submit(self, point: int, task: Task) -> Future[bytes]:
        future: Future[bytes] = Future()
        self._jobs.put((future, pickle.dumps((self._pickled(point), pickle.dumps(task)))))
        return future

    def result(self, future: Future[bytes], part: Part) -> TaskResult:
        if not (answer := future.result()):
            raise failure(self._design, part, DIED)
        return unpickled_answer(self._design, part, answer)

    def close(self) -> None:
        """Workers hold nothing worth saving, and a polite stop would wait for their tasks."""
        self._closed = True
        for _ in range(self._count):
            self._jobs.put(None)
        for worker in self._started:
            worker.kill()
            worker.wait()

    def _feed_a_worker(self) -> None:
        worker = None
        while job := self._jobs.get():
            answer = b""
            for _ in range(_TRIES):
                with suppress(OSError, EOFError, pickle.UnpicklingError):
                    worker = worker or self._start()
                    assert worker.stdin and worker.stdout
                    worker.stdin.write(job[1])
                    worker.stdin.flush()
                    answer = pickle.load(worker.stdout)
                    break
                worker = None
            job[0].set_result(answer)

    def _start(self) -> subprocess.Popen[bytes]:
        if self._closed:
            raise EOFError
        worker = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._started.append(worker)
        return worker


def pickled_point(design: Design, point: int) -> bytes:
    """Users' functions and classes go by value, since workers may not have their modules."""
    nursery, (fish, reporters) = design.scenario.nursery, design.code
    own = [getattr(nursery, "function", None), fish, *reporters.values()]
    modules = {inspect.getmodule(each) for each in own if callable(each) and not is_library(each)}
    behaviour = nursery_behaviour(design.points[point].scenario)
    with ExitStack() as stack:
        for module in filter(None, modules):
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps((design.points[point], design.layout, behaviour)))


_unpickled = lru_cache(maxsize=16)(pickle.loads)  # so a worker plans each point once


def simulate_pickled(point: bytes, task: bytes) -> bytes:
    """The task's rows, or the worker's own error in words."""
    try:
        own, layout, behaviour = _unpickled(point)
        if nursery_behaviour(own.scenario) != behaviour:
            return pickle.dumps(
                "the nursery function gives other values on a worker. It may read a module that "
                "was changed after its import: pass such numbers in nursery.parameters."
            )
        return pickle.dumps(simulate_task(own, layout, pickle.loads(task), Event()))
    except Exception as error:
        return pickle.dumps(f"{type(error).__name__}: {error}")


def unpickled_answer(design: Design, part: Part, answer: bytes) -> TaskResult:
    result: TaskResult | str = pickle.loads(answer)
    if isinstance(result, str):
        raise failure(design, part, result)
    return result


def failure(design: Design, part: Part, cause: str) -> EvosimError:
    message = f"Replicates {part.first} to {part.stop - 1} could not be simulated: {cause}"
    return EvosimError(at_point(design.points[part.point].values, message))


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the batch hears Ctrl-C, and ends its workers
    with os.fdopen(os.dup(1), "wb") as answers, suppress(EOFError):
        os.dup2(2, 1)  # what users' code prints must not get among the answers
        while True:
            pickle.dump(simulate_pickled(*pickle.load(sys.stdin.buffer)), answers)
            answers.flush()


if __name__ == "__main__":
    _serve()
