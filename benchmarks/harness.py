"""What the groups of benchmarks share.

A group is a module of this folder with a function `measure(out)` that yields `Row`s. It may
write figures into the folder `out`.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple


class Row(NamedTuple):
    """Two costs in one unit, so less is better. With neither bound, the ratio is only reported."""

    name: str
    ours: float
    against: str
    baseline: float
    unit: str
    faster: float | None = None  # the target: baseline / ours is at least this
    within: float | None = None  # or: ours / baseline is at most this

    @property
    def met(self) -> bool | None:
        if self.faster is not None:
            return self.baseline / self.ours >= self.faster
        return None if self.within is None else self.ours / self.baseline <= self.within


def medians(cases: Mapping[str, Callable[[], float]], rounds: int = 5) -> dict[str, float]:
    """Each case gives a cost. They take turns, so that a busy spell slows them all alike."""
    costs = [{name: case() for name, case in cases.items()} for _ in range(rounds)]
    return {name: statistics.median(each[name] for each in costs) for name in cases}


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def nanoseconds_a_unit(baseline: Callable[[], tuple[float, int]]) -> float:
    """Of a function that returns (seconds, units of work), as those in `baselines.py` do."""
    elapsed, units = baseline()
    return 1e9 * elapsed / units


def python_seconds(*arguments: str) -> float:
    """The time that `python ARGUMENTS` takes, in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *arguments]
        return seconds(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))
