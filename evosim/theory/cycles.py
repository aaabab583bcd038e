"""Cycles of the map, stable or not: their equations, their multipliers, and who can invade them.

A cycle is held as `logs[year, slot]`: its states, with the nursery's memory in logarithms too.
What is absent is −inf. Every year is an unknown of its own, so unstable cycles do not blow up.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from evosim.jit import on_demand
from evosim.model.stability import NO_MEMORY, Workspace, jacobian, workspace_for
from evosim.model.year_map import YearMap, advance, log, orbit
from evosim.theory.lineage import brood_lines, line_exponents, lineage_of, years_after

# A cycle this near to a shorter one, in log density, counts as that one.
SHORTER = 2e-4
_CONVERGED = 1e-9  # Newton's last step, after which the error is about its square
_LONGEST_MOVE = 1.0
_TRACE = 1e-100


class Line(NamedTuple):
    """A brood line that is absent from a cycle, or absent memory such as trout."""

    slot: int
    year: int  # of the cycle, in which it is born
    generation: int


def to_logs(year_map: YearMap, states: np.ndarray) -> np.ndarray:
    return np.hstack([states[:, : year_map.offsets[-1]], log(states[:, year_map.offsets[-1] :])])


def to_states(year_map: YearMap, logs: np.ndarray) -> np.ndarray:
    return np.hstack([logs[:, : year_map.offsets[-1]], np.exp(logs[:, year_map.offsets[-1] :])])


def linearise(year_map: YearMap, logs: np.ndarray, slopes: bool = True) -> tuple[np.ndarray, ...]:
    """Where each year of a cycle leads, and the Jacobian there."""
    states, (period, slots) = to_states(year_map, logs), logs.shape
    jacobians = np.empty((period if slopes else 0, slots, slots))
    _linearise(year_map, states, workspace_for(year_map.offsets, slots), jacobians)
    return to_logs(year_map, states), jacobians


@on_demand
def _linearise(
    year_map: YearMap, states: np.ndarray, workspace: Workspace, out: np.ndarray
) -> None:
    for year in range(len(states)):
        if len(out):
            jacobian(year_map, states[year], workspace, out[year])
        advance(year_map, states[year], workspace.log_eggs, 1)


def mismatch(logs: np.ndarray, images: np.ndarray) -> np.ndarray:
    """How far each year is from where the year before it leads. On a cycle it is 0."""
    present = np.isfinite(logs)
    return np.asarray(np.roll(images, 1, axis=0)[present] - logs[present])


def mismatch_slopes(logs: np.ndarray, jacobians: np.ndarray) -> np.ndarray:
    (period, slots), present = logs.shape, np.isfinite(logs).ravel()
    years, matrix = np.arange(period), np.zeros((period, slots, period, slots))
    matrix[(years + 1) % period, :, years, :] = jacobians
    return (matrix.reshape(logs.size, -1) - np.eye(logs.size))[present][:, present]


def multipliers(jacobians: np.ndarray) -> np.ndarray:
    """Of one round of the cycle, the largest first."""
    values = np.linalg.eigvals(reduce(lambda product, factor: factor @ product, jacobians))
    return values[np.argsort(-np.abs(values), kind="stable")]


def newton(
    equations: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], guess: np.ndarray, steps: int
) -> np.ndarray | None:
    """A zero of `equations(unknowns) -> (values, slopes)`, or None."""
    for _ in range(steps):
        with np.errstate(all="ignore"):
            values, slopes = equations(guess)
        if not (np.isfinite(values).all() and np.isfinite(slopes).all()):
            break
        try:
            move = np.linalg.solve(slopes, values)
        except np.linalg.LinAlgError:
            move = np.linalg.lstsq(slopes, values)[0]
        length = np.abs(move).max(initial=0.0)
        if np.abs(values).max(initial=0.0) < 1e-14:  # a singular point would amplify the rounding
            return guess
        guess = guess - move / max(1.0, length / _LONGEST_MOVE)
        if length < _CONVERGED and np.abs(values).max() < 1e-7:
            return guess
    return None


def find_cycle(year_map: YearMap, states: np.ndarray) -> np.ndarray | None:
    """The states of a cycle near these, with its least period, or None."""
    logs = to_logs(year_map, states)
    memory = logs[:, year_map.offsets[-1] :]
    memory[:, (memory < math.log(NO_MEMORY)).all(axis=0)] = -np.inf
    logs = with_descendants(year_map, logs)
    present = np.isfinite(logs)

    def equations(unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        logs[present] = unknowns
        images, jacobians = linearise(year_map, logs)
        return mismatch(logs, images), mismatch_slopes(logs, jacobians)

    solution = newton(equations, logs[present], 40)
    if solution is None:
        return None
    logs[present] = solution
    distance, period = nearest_shorter(logs)
    states = to_states(year_map, logs)
    return find_cycle(year_map, states[:period]) if distance < SHORTER else states


def with_descendants(year_map: YearMap, logs: np.ndarray) -> np.ndarray:
    """Fill in the absent cohorts that those present give rise to."""
    while True:
        images = np.roll(linearise(year_map, logs, slopes=False)[0], 1, axis=0)
        arise = np.isneginf(logs) & np.isfinite(images)
        if not arise.any():
            return logs
        logs = np.where(arise, images, logs)


def nearest_shorter(logs: np.ndarray) -> tuple[float, int]:
    """The distance to the nearest cycle with a shorter period, and that period."""
    period, present = len(logs), np.isfinite(logs)
    distances = [
        (
            float(np.abs(np.roll(logs, shorter, axis=0)[present] - logs[present]).max(initial=0)),
            shorter,
        )
        for shorter in range(1, period // 2 + 1)
        if period % shorter == 0
    ]
    return min(distances, default=(math.inf, period))


def absent_lines(
    year_map: YearMap, logs: np.ndarray, types: list[int], with_memory: bool
) -> dict[Line, float]:
    """The invasion exponent of each absent brood line of these types, and of absent memory."""
    states, (period, slots) = to_states(year_map, logs), logs.shape
    years = None
    found = {}
    for i in types:
        newest = year_map.offsets[i + 1] - 1
        if np.isfinite(logs[:, newest]).all():
            continue
        years = years or years_after(year_map, states[-1], np.zeros((period, 4)))
        lineage = lineage_of(year_map, i, range(len(year_map.log_eggs_per_juvenile)))
        exponents = np.empty(brood_lines(year_map, lineage.types))
        line_exponents(year_map, lineage, years, workspace_for(year_map.offsets, slots), exponents)
        for year in range(math.gcd(period, len(exponents))):
            if logs[year, newest] == -np.inf:
                found[Line(int(newest), year, len(exponents))] = float(exponents[year])
    for slot in range(year_map.offsets[-1], slots):
        if with_memory and np.isneginf(logs[:, slot]).all():
            start = states[0].copy()
            start[slot] = _TRACE
            growth = log(orbit(year_map, start, period + 1)[-1:, slot] / _TRACE)[0]
            found[Line(slot, 0, 1)] = float(growth / period)
    return found


def with_line(year_map: YearMap, logs: np.ndarray, line: Line, density: float) -> np.ndarray:
    """A guess at the cycle on which an absent line lives too."""
    logs = np.tile(logs, (math.lcm(len(logs), line.generation) // len(logs), 1))
    logs[line.year, line.slot] = math.log(density)
    return with_descendants(year_map, logs)
