"""A pairwise invasibility plot, beside a Python loop over the same map."""

import math
from collections.abc import Iterator
from pathlib import Path

import evosim
from benchmarks.harness import Row, medians, seconds
from benchmarks.theory import EVERY, same_map
from evosim.adaptive_dynamics.adapt import pairwise_invasibility
from evosim.adaptive_dynamics.fitness import Fitness, resident_alone
from evosim.theory.axes import Axis
from evosim.theory.effort import Effort
from evosim.theory.survey import SAMPLES, WAITS

EARLY = Axis("types.salmon.traits.early.start", 0.01, 0.99, 200)


def plot() -> None:
    alone, _ = resident_alone(evosim.load("branching"), EARLY.key)
    pairwise_invasibility(Fitness(alone, EARLY), Effort(alone, EARLY.size, None))


def loop() -> None:
    """At every tenth value. The resident settles once for each row, and a mutant never crowds."""
    values = EARLY.values[::EVERY].tolist()
    eggs = {p: (12 * (m := p + (1 - p) / 2), {1: p / m, 2: (1 - p) / 2 / m}) for p in values}
    for resident in values:
        alone, settled = same_map(*([each] for each in eggs[resident])), [[0.0, -1.0]]
        for _ in range(WAITS[0]):
            alone(settled)
        for mutant in values:
            step = same_map(*map(list, zip(eggs[resident], eggs[mutant], strict=True)))
            state, growth = [settled[0].copy(), [-500.0, -500.0]], 0.0
            for _ in range(SAMPLES[0]):
                step(state)
                growth += (gain := state[1][-1] + 500)
                state[1] = [each - gain for each in state[1]]
            assert math.isfinite(growth)


def measure(out: Path) -> Iterator[Row]:
    plot()  # compiles
    cost = medians({"plot": lambda: seconds(plot), "loop": lambda: seconds(loop)}, rounds=3)
    # Settling is scaled up by the rows only, and the rest by the pairs.
    settling = WAITS[0] / 2 / (WAITS[0] / 2 + SAMPLES[0] * EARLY.size / EVERY)
    whole = cost["loop"] * (settling * EVERY + (1 - settling) * EVERY**2)
    yield Row("a 200 x 200 plot", cost["plot"], "a Python loop", whole, "s", faster=30)
