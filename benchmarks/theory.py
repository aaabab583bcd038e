"""A map of regions and a bifurcation diagram, beside plain Python loops.

The targets are against the same map: in log densities, for any ages, types and nursery. A loop
written by hand for one Ricker model is several times quicker than that, and is reported too.
The loops work on a regular sample of the points, and their time is scaled up to all of them.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import evosim
from benchmarks.harness import Row, medians, seconds
from evosim.bifurcations.diagram import diagram_tables, find_attractors
from evosim.theory.axes import Axis
from evosim.theory.effort import Effort
from evosim.theory.family import Family
from evosim.theory.survey import SAMPLES, WAITS

C, S = Axis("c", 7.0, 14.0, 200), Axis("types.biennial.s", 0.1, 0.99, 200)
DIAGRAM = Axis("c", 5.0, 20.0, 1000)
EVERY = 10  # the loops take every tenth value of each key
# The loops wait and measure for as long as evosim does at its first look. It looks again, for
# far longer, where that leaves a doubt. They do not.
WAIT, SAMPLE = WAITS[0], SAMPLES[0]
RARE, NUDGE = 1e-4, 1e-8

Cohorts = list[list[float]]  # by type: log densities, oldest first
Step = Callable[[Cohorts], None]


def ricker(eggs: float) -> float:
    return -eggs


def same_map(worths: list[float], ages: list[dict[int, float]]) -> Step:
    """One year of the map, in place."""
    log_worths, exp, log1p = [math.log(worth) for worth in worths], math.exp, math.log1p
    weights = [[(-age, math.log(share)) for age, share in each.items()] for each in ages]

    def step(state: Cohorts) -> None:
        laid, eggs = [], 0.0
        for cohorts, due in zip(state, weights):  # noqa: B905 (strict would slow the baseline)
            total = -math.inf
            for slot, weight in due:
                part = cohorts[slot] + weight
                if part > total:
                    total, part = part, total
                if part > -math.inf:
                    total += log1p(exp(part - total))
            laid.append(total)
            eggs += exp(total)
        log_survival = ricker(eggs)
        for cohorts, total, log_eggs_per_juvenile in zip(state, laid, log_worths):  # noqa: B905
            del cohorts[0]
            cohorts.append(total + log_eggs_per_juvenile + log_survival)

    return step


def outcome(log_densities: list[float]) -> str:
    """From the invader's last generations."""
    if max(log_densities) < math.log(RARE):
        return "gone"
    return "steady" if max(log_densities) - min(log_densities) < 1e-2 else "fluctuating"


def regions_of_the_same_map() -> list[str]:
    found = []
    for c in C.values[::EVERY].tolist():
        alone, resident, cycle = same_map([c], [{1: 1.0}]), [[0.0]], []
        for _ in range(WAIT):
            alone(resident)
            cycle.append(resident[0][0])
        for s in S.values[::EVERY].tolist():
            step = same_map([c, c * s], [{1: 1.0}, {2: 1.0}])
            state, seen = [[max(cycle[-8:])], [-math.inf, math.log(RARE)]], []
            for _ in range(WAIT // 2):
                step(state)
                step(state)
                seen.append(state[1][1])
            found.append(outcome(seen[-50:]))
    return found


def regions_by_hand() -> list[str]:
    found, exp = [], math.exp
    for c in C.values[::EVERY].tolist():
        cycle = [1.0]
        for _ in range(WAIT):
            cycle.append(c * cycle[-1] * exp(-cycle[-1]))
        for s in S.values[::EVERY].tolist():
            x, y, seen = max(cycle[-8:]), RARE, []
            for _ in range(WAIT // 2):
                x = c * x * exp(-x)
                gain = c * exp(-x - y)
                x, y = x * gain, y * s * gain
                seen.append(y)
            found.append(outcome([math.log(y + 1e-300) for y in seen[-50:]]))
    return found


def diagram_of_the_same_map() -> list[tuple[list[float], float]]:
    found = []
    for c in DIAGRAM.values[::EVERY].tolist():
        step, state, seen, parting = same_map([c], [{1: 1.0}]), [[0.0]], [], 0.0
        for _ in range(WAIT):
            step(state)
        twin = [[state[0][0] + NUDGE]]
        for _ in range(SAMPLE):
            step(state)
            step(twin)
            seen.append(state[0][0])
            parting += math.log(abs(twin[0][0] - state[0][0]) / NUDGE + 1e-16)
            twin[0][0] = state[0][0] + NUDGE
        found.append((seen[-128:], parting / SAMPLE))
    return found


def diagram_by_hand() -> list[tuple[list[float], float]]:
    found, exp, log = [], math.exp, math.log
    for c in DIAGRAM.values[::EVERY].tolist():
        x, seen, parting = 1.0, [], 0.0
        for _ in range(WAIT):
            x = c * x * exp(-x)
        for _ in range(SAMPLE):
            x = c * x * exp(-x)
            seen.append(x)
            parting += log(abs(1 - x))
        found.append((seen[-128:], parting / SAMPLE))
    return found


def our_regions() -> np.ndarray:
    cells = evosim.regions("strikes_back", C[:4], S[:4], refine=0).cells
    return cells["outcome"].to_numpy().reshape(C.size, S.size)


def our_diagram() -> np.ndarray:
    """The diagram and its exponents, without the cycles that `bifurcate` goes on to follow."""
    scenario = evosim.load("strikes_back", {"types.biennial": None, "introductions": None})
    family = Family(scenario, [DIAGRAM])
    tables = diagram_tables(family, find_attractors(family, Effort(scenario, 0, None)))
    return tables["attractors"]["lyapunov"].to_numpy()


def check_that_they_agree() -> None:
    short = {"steady coexistence": "steady", "fluctuating coexistence": "fluctuating"}
    ours = np.array([short.get(name, "gone") for name in our_regions()[::EVERY, ::EVERY].ravel()])
    for loop in (regions_of_the_same_map, regions_by_hand):
        assert np.mean(ours == loop()) > 0.97, loop.__name__
    for loop in (diagram_of_the_same_map, diagram_by_hand):
        exponents = [exponent for _, exponent in loop()]
        assert np.mean(np.abs(our_diagram()[::EVERY] - exponents) < 0.05) > 0.97, loop.__name__


def measure(out: Path) -> Iterator[Row]:
    check_that_they_agree()
    for name, scale, works in (
        ("200 x 200 regions", EVERY**2, (our_regions, regions_of_the_same_map, regions_by_hand)),
        ("1,000-point diagram", EVERY, (our_diagram, diagram_of_the_same_map, diagram_by_hand)),
    ):
        ours, same, by_hand = medians({w.__name__: partial(seconds, w) for w in works}).values()
        yield Row(name, ours, "a Python loop over the same map", scale * same, "s", faster=30)
        yield Row(name, ours, "a Python loop for this one model", scale * by_hand, "s")
