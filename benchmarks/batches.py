"""The cohorts engine and the whole `evosim batch` command: speed, workers, and growth."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.baselines import ANNUALS, BIENNIALS, C, S, numpy_counts
from benchmarks.harness import Row, medians, nanoseconds_a_unit, seconds
from evosim import batch, load
from evosim.scenario.writing import to_toml

YEARS = 200
WORKLOAD = {  # that of `numpy_counts`
    "years": YEARS,
    "seed": 1,
    "c": C,
    "nursery": {"kind": "ricker", "capacity": 1e6},
    "types": {
        "annual": {"resident": True, "age": 1, "start": [ANNUALS * C]},
        "biennial": {"age": 2, "s": S, "start": [BIENNIALS * S * C]},
    },
}
FORMULAS = {"c": f"{C} * exp(-year / 1e5)", "types.biennial.s": f"{2 * S} / age"}
HARVEST = 0.2
BASELINE = partial(nanoseconds_a_unit, numpy_counts)


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # at its peak


def measure(out: Path) -> Iterator[Row]:
    yield from _engine()
    with tempfile.TemporaryDirectory() as folder:
        workload = Path(folder, "workload.toml")
        workload.write_text(to_toml(load(WORKLOAD)), "utf-8")
        yield from _whole_command(str(workload))
    yield from _growth()


def _engine() -> Iterator[Row]:
    """On one core, through `evosim.batch`: verdicts, Parquet in memory and statistics included."""

    def cost(source: object, replicates: int) -> float:
        scenario, began = load(source), time.process_time()  # type: ignore[arg-type]
        batch(scenario, replicates=replicates)
        return 1e9 * (time.process_time() - began) / (replicates * scenario.years)

    cost(WORKLOAD, 1)  # compiles
    cases = {
        "workload": partial(cost, WORKLOAD, 50_000),
        "formulas": partial(cost, load(WORKLOAD, FORMULAS), 50_000),
        "harvest": partial(cost, load(WORKLOAD, {"harvest.rate": HARVEST}), 50_000),
        "numpy with a harvest": partial(nanoseconds_a_unit, partial(numpy_counts, rate=HARVEST)),
        "strikes_back": partial(cost, "strikes_back", 100_000),
        "demographic_noise": partial(cost, "demographic_noise", 100_000),
    }
    found = medians(cases | {"baseline": BASELINE})
    against = "numpy_counts", found["baseline"], "ns"
    yield Row("a replicate-year of cohorts", found["workload"], *against, faster=3.5)
    yield Row("the same, in strikes_back", found["strikes_back"], *against)
    yield Row("the same, in demographic_noise", found["demographic_noise"], *against, faster=2)
    yield Row("with formulas", found["formulas"], "without", found["workload"], "ns", within=1.3)
    fished = "numpy_counts with one", found["numpy with a harvest"], "ns"
    yield Row("with a harvest", found["harvest"], *fished, faster=1.5)
    sweep = partial(batch, "strikes_back", replicates=1, sweep={"c": "9:11:200"})
    sweep()  # compiles
    each = 5 * medians({"sweep": partial(seconds, sweep)})["sweep"]
    yield Row("setting up a point of a sweep", each, "the limit", 5, "ms", within=1)


def _whole_command(workload: str) -> Iterator[Row]:
    def cost(replicate_years: float, workers: int) -> float:
        return command(workload, replicate_years / YEARS, workers).seconds

    fixed = partial(cost, YEARS, 1)
    fixed()  # compiles
    cases = {"one": partial(cost, 1e8, 1), "two": partial(cost, 1e8, 2), "fixed": fixed}
    found = medians(cases | {"baseline": lambda: BASELINE() / 1e9 * 1e8}, rounds=3)
    one, baseline = found["one"], ("numpy_counts", found["baseline"], "s")
    yield Row("evosim batch, 1e8 replicate-years", one, *baseline, faster=1.5)
    yield Row("evosim batch, one replicate", found["fixed"], "1e8 replicate-years", one, "s")
    yield Row("two workers, 1e8 replicate-years", found["two"], "one worker", one, "s", faster=1.6)
    long = medians({"one": partial(cost, 1e9, 1), "two": partial(cost, 1e9, 2)}, rounds=1)
    name = "two workers, 1e9 replicate-years"
    yield Row(name, long["two"], "one worker", long["one"], "s", faster=1.6)


def _growth() -> Iterator[Row]:
    small, large = (command("strikes_back", replicates) for replicates in (1e5, 1e6))
    name, against = "1e6 replicates of strikes_back", "1e5 replicates"
    yield Row(f"{name}: time", large.seconds, against, small.seconds, "s", within=11)
    yield Row(f"{name}: memory", large.megabytes, against, small.megabytes, "MB", within=1.5)

    began = time.thread_time()  # this thread hands out the tasks, and another plays them
    whole = seconds(partial(batch, "strikes_back", replicates=100_000))
    scheduling = time.thread_time() - began
    name = "scheduling 1e5 replicates of strikes_back"
    yield Row(name, scheduling, "simulating them", whole - scheduling, "s", within=1)


def command(scenario: str, replicates: float, workers: int = 1) -> Cost:
    options = ["--replicates", str(replicates), "--workers", str(workers)]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as said:
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "evosim", "batch", scenario, *options],
            cwd=folder,
            stdout=said,
            stderr=said,
        )
        peak = _watch(process)
        if process.returncode:
            said.seek(0)
            raise RuntimeError(said.read())
        return Cost(time.perf_counter() - began, peak / 1e6)


def _watch(process: subprocess.Popen[bytes]) -> float:
    """Wait for a process, and return its peak memory. A child's own record counts its parent's."""
    peak, watched = 0, psutil.Process(process.pid)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, watched.memory_info().rss)
        time.sleep(0.01)
    return peak
