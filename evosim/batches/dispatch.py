"""Handing out a batch's replicates, and taking in the rows as they finish."""

import math
import queue
import time
from collections import defaultdict, deque
from collections.abc import Callable
from concurrent.futures import Future
from threading import Event, Semaphore, Thread
from typing import Any, Protocol, TypeVar

import pyarrow as pa

from evosim.batches.design import Design
from evosim.batches.part_store import Part, PartStore
from evosim.batches.tally import Tally, tally_rows
from evosim.batches.worker import Task, TaskResult, simulate_task
from evosim.errors import EvosimError
from evosim.progress import Progress

# A task runs for a twentieth of the time so far, within these bounds. So a kill loses little,
# and a long batch leaves few files.
_SHORTEST_TASK, _LONGEST_TASK = 1.0, 10.0
_POLL_SECONDS, _CLOSING_SECONDS = 0.2, 1.0


F = TypeVar("F")  # a kind of future


class Workers(Protocol[F]):
    def slots(self) -> int:
        """How many tasks should be out at once."""

    def submit(self, point: int, task: Task) -> F:
        """Start a task, and return its future."""

    def result(self, future: F, part: Part) -> TaskResult:
        """What a future that is done holds."""


class Threads:
    """Workers in this process. They cost nothing to start, and kernels free the GIL.

    They are daemons, unlike those of an executor, so Ctrl-C need not wait for a long year to end.
    """

    def __init__(self, design: Design, count: int) -> None:
        self._design, self._count = design, count
        self._cores, self._called_off = Semaphore(count), Event()

    def slots(self) -> int:
        return self._count + 1  # one waits, so that no core idles while a file is written

    def submit(self, point: int, task: Task) -> Future[TaskResult]:
        future: Future[TaskResult] = Future()
        arguments = self._design.points[point], self._design.layout, task, self._called_off

        def work() -> None:
            with self._cores:
                try:
                    future.set_result(simulate_task(*arguments))
                except BaseException as error:
                    future.set_exception(error)

        Thread(target=work, daemon=True).start()
        return future

    def result(self, future: Future[TaskResult], part: Part) -> TaskResult:
        return future.result()

    def close(self) -> None:
        """Call off the tasks, and give them a moment to notice."""
        self._called_off.set()
        deadline = time.monotonic() + _CLOSING_SECONDS
        for _ in range(self._count):
            self._cores.acquire(timeout=max(0.0, deadline - time.monotonic()))
        self._cores.release(self._count)


class Completed:
    """Which replicates are finished, and their tallies."""

    def __init__(self, design: Design, store: PartStore) -> None:
        self.design, self.store = design, store
        self.tallies: list[defaultdict[str, Tally]] = [defaultdict(Tally) for _ in design.points]
        self.done, self.total = 0, len(design.points) * design.scenario.replicates
        self._finished: list[Part] = []
        with_trajectories = set(store.parts("trajectories"))
        for part in store.parts():
            if part.first >= design.trajectories or part in with_trajectories:
                self._take_stock(part)

    def _take_stock(self, part: Part) -> None:
        try:
            subjects, rows = self.design.points[part.point].subjects, self._read(part)
        except (OSError, ValueError, IndexError):
            return  # a damaged file counts as not yet simulated
        last = self._finished[-1] if self._finished else Part(0, 0, 0)
        repeats = (part.point, part.first) < (last.point, last.stop)
        if not repeats and len(rows) == (part.stop - part.first) * len(subjects):
            self._count(part, tally_rows(rows, subjects, self.design.layout.averaged))

    def _read(self, part: Part) -> pa.Table:
        if part.first < self.design.trajectories:
            self.store.read("trajectories", part)
        return self.store.read("outcomes", part)

    def discard_the_rest(self) -> None:
        """Remove the files that do not count, since their replicates will be simulated again."""
        for part in {*self.store.parts(), *self.store.parts("trajectories")} - {*self._finished}:
            self.store.discard(part)

    def enter(self, part: Part, result: TaskResult) -> None:
        for kind, data in result.files.items():  # the outcomes come last, as they mark it done
            self.store.put(kind, part, data)
        self._count(part, result.tallies)

    def _count(self, part: Part, tallies: dict[str, Tally]) -> None:
        for name, tally in tallies.items():
            self.tallies[part.point][name].merge(tally)
        self._finished.append(part)
        self.done += part.stop - part.first

    def gaps(self) -> deque[Part]:
        """The replicates that are still to simulate."""
        last = self.design.scenario.replicates
        ends = [Part(point, last, last) for point in range(len(self.design.points))]
        gaps: deque[Part] = deque()
        first = 0
        for part in sorted([*self._finished, *ends]):
            if first < part.first:
                gaps.append(Part(part.point, first, part.first))
            first = 0 if part.first == last else part.stop
        return gaps


def dispatch(
    completed: Completed,
    workers: Workers[Any],
    progress: Progress,
    give_up: Callable[[float], bool] = lambda seconds: False,
) -> None:
    """Simulate until all is done, or until `give_up(seconds so far)`."""
    todo, began = _Todo(completed), time.monotonic()
    running: dict[Future[TaskResult], Part] = {}
    finished: queue.SimpleQueue[Future[TaskResult]] = queue.SimpleQueue()
    while (todo.gaps or running) and not give_up(elapsed := time.monotonic() - began):
        slots = workers.slots()
        seconds = min(max(elapsed / 20, _SHORTEST_TASK), _LONGEST_TASK)
        while todo.gaps and len(running) < slots:
            part = todo.cut(slots, seconds)
            task = Task(part.first, part.stop, part.first < completed.design.trajectories, seconds)
            future = workers.submit(part.point, task)
            running[future] = part
            future.add_done_callback(finished.put)
        try:
            future = finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            pass
        else:
            part = running.pop(future)
            todo.take_in(part, workers.result(future, part))
        progress(completed.done, completed.total)


class _Todo:
    """The replicates that no worker has. Their cost is learnt from the tasks that come back."""

    def __init__(self, completed: Completed) -> None:
        self.completed, self.gaps = completed, completed.gaps()
        self._at_first = completed.total - completed.done
        self._per_second: dict[int, float] = {}  # by point

    def cut(self, slots: int, seconds: float) -> Part:
        """The next task: one that should end in time, and leaves work for the other slots."""
        point, first, stop = self.gaps.popleft()
        size = min(self._at_first / slots, 0.8 * seconds * self._per_second.get(point, math.inf))
        kept = self.completed.design.trajectories
        end = min(stop, first + math.ceil(size), kept if first < kept else stop)
        if end < stop:
            self.gaps.appendleft(Part(point, end, stop))
        return Part(point, first, end)

    def take_in(self, part: Part, result: TaskResult) -> None:
        end = part.first + result.count
        if result.count:
            self.completed.enter(part._replace(stop=end), result)
            self._per_second[part.point] = result.count / result.seconds
        if result.failure:
            raise EvosimError(result.failure)
        if end < part.stop:
            self.gaps.appendleft(part._replace(first=end))
