"""The individuals engine as the lake grows: time, memory and threads."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from matplotlib.figure import Figure

from benchmarks.harness import Row, medians, peak_bytes, unshared
from benchmarks.workload import engine, nanoseconds_a_spawner
from evosim.results.style import BLUE, GREY, new_figure, save_figure, styled

CAPACITIES = [1e3, 1e4, 1e5, 1e6, 1e7, 1e8]
MEMORY_CAPACITIES = [1e6, 3e6, 1e7, 3e7, 1e8]
MOST_BYTES_A_FISH = 32
YEARS = 40


def measure(out: Path) -> Iterator[Row]:
    cost = partial(nanoseconds_a_spawner, "baseline")
    _check_threads_agree()
    cases = {str(capacity): partial(cost, capacity, YEARS) for capacity in CAPACITIES}
    found = medians(cases | {"threads": partial(cost, 1e7, YEARS, threads=2)})
    times = {capacity: found[str(capacity)] for capacity in CAPACITIES}
    yield Row("a spawner at capacity 1e8", times[1e8], "at 1e6", times[1e6], "ns", within=1.5)
    name = "a spawner at 1e7, two threads, same result"
    yield Row(name, found["threads"], "one thread", times[1e7], "ns", faster=1.5)

    memory = {capacity: unshared(_bytes_a_fish, capacity, 10) for capacity in MEMORY_CAPACITIES}
    name = "peak memory a living fish at 1e8"
    yield Row(name, memory[1e8], "the limit", MOST_BYTES_A_FISH, "B", within=1)
    name = "peak memory a fish at 1e7, after 400 years"
    yield Row(
        name, unshared(_bytes_a_fish, 1e7, 400), "after 10 years", memory[1e7], "B", within=1.1
    )
    save_figure(draw(times, memory), out / "scaling.png", dpi=150)


def _check_threads_agree() -> None:
    one, two = (engine("selection", 1e7, 3, threads) for threads in (1, 2))
    one.advance(3)
    two.advance(3)
    if not one.living_fish().equals(two.living_fish()):
        raise AssertionError("two threads gave other fish than one")


def _bytes_a_fish(capacity: float, years: int) -> float:
    engine("baseline", 1000, 1).advance()
    interpreter = psutil.Process().memory_info().rss
    fish = engine("baseline", capacity, years)
    fish.advance(years)
    return (peak_bytes() - interpreter) / float(np.max(fish.history.alive.sum(axis=1)))


@styled
def draw(times: dict[float, float], memory: dict[float, float]) -> Figure:
    figure = new_figure("The individuals engine, on one thread", height=2.8)
    panels = [
        (times, "Time for a spawner (ns)", 1.5 * times[1e6], "target at $10^8$"),
        (memory, "Peak memory for a living fish (bytes)", MOST_BYTES_A_FISH, "target"),
    ]
    for axes, (values, title, limit, label) in zip(figure.subplots(1, 2), panels, strict=True):
        axes.plot(list(values), list(values.values()), "o-", color=BLUE)
        axes.axhline(limit, color=GREY, linestyle="--")
        axes.annotate(label, (max(values), limit), (0, 3), textcoords="offset points", ha="right")
        top = 1.15 * max(limit, *values.values())
        axes.set(xscale="log", xlabel="Capacity", title=title, ylim=(0, top))
    return figure
