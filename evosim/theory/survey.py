"""Where each of many maps leads from a state."""

import math
from typing import NamedTuple

import numpy as np

from evosim.jit import on_demand, part
from evosim.jit.loops import copy
from evosim.model.attractor import settle
from evosim.model.stability import (
    UNSTABLE,
    Workspace,
    cycle_lyapunov,
    nudge,
    start_twin,
    stretch,
    workspace_for,
)
from evosim.model.year_map import YearMap, advance, trace
from evosim.theory import motion
from evosim.theory.family import BY_ROW, Maps, MapTables, map_at, some_of

# The years to wait for an orbit to repeat, and then to measure it. The second look is only for
# orbits that the first leaves unclear.
WAITS, SAMPLES = (1000, 16_000), (1500, 12_000)
_REPEATS = 1e-10
_SAME_POINT = 1e-5


class Survey(NamedTuple):
    """One row for each map."""

    states: np.ndarray  # on the attractor
    motion: np.ndarray  # a place in `motion.MOTIONS`
    period: np.ndarray  # 0 if the orbit did not repeat
    lyapunov: np.ndarray


def survey(maps: Maps, starts: np.ndarray) -> Survey:
    rows, slots = starts.shape
    found = Survey(starts.copy(), np.empty(rows, int), np.empty(rows, int), np.empty(rows))
    _survey(maps, found, workspace_for(maps.offsets, slots), np.empty(max(SAMPLES)))
    return found


def survey_residents(tables: MapTables) -> tuple[Survey, np.ndarray]:
    """The residents on their own. Rows that differ only in the invader share the work.

    Also returns a number for each row, which is the same where the residents are.
    """
    maps, rows = tables.residents, len(tables.start)
    numbers = np.hstack([*(getattr(maps, name).reshape(rows, -1) for name in BY_ROW), tables.start])
    is_new = np.append(True, (numbers[1:] != numbers[:-1]).any(axis=1))
    which = np.cumsum(is_new) - 1
    found = survey(some_of(maps, is_new), tables.start[is_new])
    return Survey(*(column[which] for column in found)), which


def orbits(maps: Maps, states: np.ndarray, years: int) -> np.ndarray:
    """[row, year, slot]: each state, and those after it."""
    found = np.empty((len(states), years, states.shape[1]))
    _trace_each(maps, states.copy(), np.empty(len(maps.offsets) - 1), found)
    return found


@on_demand
def _trace_each(maps: Maps, states: np.ndarray, log_eggs: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(states)):
        trace(map_at(maps, row), states[row], log_eggs, out[row])


@on_demand
def _survey(maps: Maps, found: Survey, workspace: Workspace, sample: np.ndarray) -> None:
    for row in range(len(found.states)):
        year_map, state = map_at(maps, row), found.states[row]
        for look in range(len(WAITS)):
            wait, densities = WAITS[look], sample[: SAMPLES[look]]
            kind, period, lyapunov = _examine(year_map, state, wait, workspace, densities)
            if kind != motion.UNCLEAR:
                break
        found.motion[row], found.period[row], found.lyapunov[row] = kind, period, lyapunov


@part
def _examine(
    year_map: YearMap, state: np.ndarray, wait: int, workspace: Workspace, sample: np.ndarray
) -> tuple[int, int, float]:
    period, _ = settle(year_map, state, workspace.twin, workspace.log_eggs, wait, _REPEATS)
    if period == 0:
        start_twin(year_map, state, workspace.twin)
        parting = stretch(year_map, state, workspace, sample)
        return motion.aperiodic_motion(parting, sample), 0, parting / len(sample)
    if _is_empty(year_map, state):
        return motion.EXTINCT, 1, math.nan
    period = _least_period(year_map, state, period, workspace)
    lyapunov = cycle_lyapunov(year_map, state, period, workspace)
    if lyapunov > UNSTABLE:
        nudge(year_map, state)
        return motion.UNCLEAR, 0, lyapunov
    return motion.FIXED_POINT if period == 1 else motion.CYCLE, period, lyapunov


@part
def _is_empty(year_map: YearMap, state: np.ndarray) -> bool:
    highest = -math.inf
    for slot in range(year_map.offsets[-1]):
        highest = max(highest, state[slot])
    return highest == -math.inf


@part
def _least_period(year_map: YearMap, state: np.ndarray, period: int, workspace: Workspace) -> int:
    """Near a flip, an orbit repeats after two periods well before it does after one."""
    later = workspace.twin
    copy(state, later)
    for shorter in range(1, period // 2 + 1):
        advance(year_map, later, workspace.log_eggs, 1)
        if period % shorter == 0 and gap(state, later) < _SAME_POINT:
            return shorter
    return period


@part
def gap(state: np.ndarray, other: np.ndarray) -> float:
    largest = 0.0
    for slot in range(len(state)):
        if state[slot] != other[slot]:
            largest = max(largest, abs(state[slot] - other[slot]))
    return largest
