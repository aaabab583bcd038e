"""Sharing long work out, so that progress shows and Ctrl-C is heard."""

import time
from collections.abc import Iterator

from evosim.progress import Progress
from evosim.scenario import Scenario

_ROWS, _COSTLY_ROWS = 1000, 16  # the most at a time
_SECONDS = 0.25


def is_costly(scenario: Scenario) -> bool:
    """A year of the lake costs about a hundred of any other, so it gets coarser defaults."""
    return scenario.nursery.kind == "lake"


class Effort:
    """Counts the work of several stages for one progress bar."""

    def __init__(self, scenario: Scenario, total: int, progress: Progress | None) -> None:
        self.done, self.total, self._progress = 0, total, progress
        slots = sum(fish.oldest for fish in scenario.types.values())
        self._rows = _COSTLY_ROWS if is_costly(scenario) else max(1, _ROWS // max(1, slots - 2))

    def add(self, amount: int = 1) -> None:
        self.done += amount
        self.total = max(self.total, self.done)
        if self._progress:
            self._progress(self.done, self.total)

    def shares(self, rows: int) -> Iterator[slice]:
        """Slices of some rows, each counted once it has been worked on."""
        first, size = 0, 1 + self._rows // 8
        while first < rows:
            began, last = time.perf_counter(), min(rows, first + size)
            yield slice(first, last)
            is_quick = time.perf_counter() - began < _SECONDS
            self.add(last - first)
            first, size = last, min(self._rows, 2 * size) if is_quick else 1 + size // 2

    def finish(self) -> None:
        self.add(self.total - self.done)
