"""What the groups of benchmarks share.

A group is a module of this folder with a function `measure(out)` that yields `Row`s. It may
write figures into the folder `out`.
"""

import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import psutil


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


def python_seconds(*arguments: str, cache: str | None = None) -> float:
    """The time that `python ARGUMENTS` takes, in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *arguments]
        env = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
        options = {"cwd": folder, "env": env, "check": True, "capture_output": True}
        return seconds(lambda: subprocess.run(command, **options))


def unshared(work: Callable[..., float], *arguments: object) -> float:
    """In a process of its own, as a process has only one peak of memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def peak_bytes() -> int:
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
