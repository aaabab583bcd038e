"""Where the map leads from a state: a cycle, or motion that does not repeat."""

import math
from typing import NamedTuple

import numpy as np

from evosim.jit import on_demand, part
from evosim.jit.loops import copy
from evosim.model.year_map import YearMap, advance, orbit

LONGEST_PERIOD = 1024
_SAMPLE_YEARS = 4096
_REPEATS = 1e-12
# Just short of a flip, an orbit repeats after two periods well before it does after one.
_SAME_POINT = 1e-6
# Below this log density a falling line no longer affects the others, and counts as gone.
_VANISHED = -40.0
_FAR_LOWER = 1e6


class Attractor(NamedTuple):
    period: int  # 0 if the orbit did not repeat
    states: np.ndarray  # one cycle, or a sample; from the highest point
    densities: np.ndarray  # of the juveniles of all types, in each of those states
    phase: int  # the row of `states` that the starting state is in step with


def find_attractor(year_map: YearMap, start: np.ndarray, patience: int) -> Attractor:
    """Follow `start` until it repeats, for at most about `patience` years."""
    state, log_eggs = start.copy(), np.empty(len(year_map.log_eggs_per_juvenile))
    period, elapsed = settle(year_map, state, start.copy(), log_eggs, patience, _REPEATS)
    states = orbit(year_map, state, period or _SAMPLE_YEARS)
    if period:
        states = states[: _least_period(states)]
        period = len(states)
    with np.errstate(over="ignore"):
        densities = np.exp(states[:, year_map.offsets[1:] - 1]).sum(axis=1)
    top = _first_highest(densities) if period else int(np.argmax(densities[: _SAMPLE_YEARS // 2]))
    if not period:
        return Attractor(0, states[top:], densities[top:], 0)
    return Attractor(
        period, np.roll(states, -top, axis=0), np.roll(densities, -top), -(elapsed + top) % period
    )


def is_at(densities: np.ndarray, level: float) -> np.ndarray:
    """Which years of a cycle are at a level. Independent brood lines reach the same levels."""
    return np.isclose(densities, level, rtol=_SAME_POINT, atol=0)


def _first_highest(densities: np.ndarray) -> int:
    highest = is_at(densities, densities.max())
    return int(np.argmax(highest & ~np.roll(highest, 1)))


def _least_period(states: np.ndarray) -> int:
    length = len(states)
    for period in range(1, length):
        if length % period == 0 and np.allclose(
            states, np.roll(states, period, axis=0), rtol=0, atol=_SAME_POINT
        ):
            return period
    return length


@on_demand
def settle(
    year_map: YearMap,
    state: np.ndarray,
    mark: np.ndarray,
    log_eggs: np.ndarray,
    patience: int,
    tolerance: float,
) -> tuple[int, int]:
    """Advance `state` until it repeats. Returns the period, or 0, and the years that passed.

    This is Brent's method: compare with a marked state, and move the mark at doubling intervals.
    """
    elapsed, interval = 0, 8
    while elapsed < patience and not math.isnan(state[year_map.offsets[-1] - 1]):
        copy(state, mark)
        for period in range(1, interval + 1):
            advance(year_map, state, log_eggs, 1)
            elapsed += 1
            if _repeats(year_map, state, mark, tolerance):
                if _drop_vanished(year_map, state, mark, log_eggs, period, tolerance):
                    return period, elapsed
                break
        interval = min(2 * interval, LONGEST_PERIOD)
    return 0, elapsed


@part
def _repeats(year_map: YearMap, state: np.ndarray, mark: np.ndarray, tolerance: float) -> bool:
    for slot in range(len(state)):
        now, before = state[slot], mark[slot]
        if now == before or abs(now - before) <= tolerance * max(1.0, abs(now)) < math.inf:
            continue
        if not (slot < year_map.offsets[-1] and now < before < _VANISHED):
            return False
    return True


@part
def _drop_vanished(
    year_map: YearMap,
    state: np.ndarray,
    mark: np.ndarray,
    log_eggs: np.ndarray,
    period: int,
    tolerance: float,
) -> bool:
    """Drop the lines that fell, unless they grow when rare. `mark` is overwritten.

    A crash, or a shift of phase, also leaves a line lower than it was.
    """
    cohorts, any_fell = year_map.offsets[-1], False
    for slot in range(len(state)):
        fell = slot < cohorts and state[slot] < min(_VANISHED, mark[slot] * (1 + 2 * tolerance))
        mark[slot] = state[slot] - _FAR_LOWER if fell else state[slot]
        any_fell |= fell
    if not any_fell:
        return True
    advance(year_map, mark, log_eggs, period)
    for slot in range(len(state)):
        if mark[slot] < -_FAR_LOWER / 2:
            if mark[slot] > state[slot] - _FAR_LOWER:
                return False
        elif abs(mark[slot] - state[slot]) > _SAME_POINT:
            return False
    for slot in range(cohorts):
        if mark[slot] < -_FAR_LOWER / 2:
            state[slot] = -math.inf
    return True
