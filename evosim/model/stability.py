"""How the map stretches small disturbances: Jacobians and Lyapunov exponents.

Derivatives are taken by differences, so they hold for any nursery. They are in the logarithms of
all that is present. What is absent stays absent here; `theory.lineage` asks if it could invade.
"""

import math
from typing import NamedTuple

import numpy as np

from evosim.jit import kernel, on_demand, part
from evosim.jit.loops import copy
from evosim.model.year_map import YearMap, advance, juvenile_density

# Squaring a matrix this often gives its growth rate to about 1e-13.
SQUARINGS = 44
# Trout that dwindle never reach 0. Below this they count as gone.
NO_MEMORY = 1e-7
# A cycle whose Lyapunov exponent is above this repels, and so is no attractor.
UNSTABLE = 1e-6
_STEP, _FINER, _MOST_REFINEMENTS = 5e-4, 8.0, 9
_THIRD_DIFFERENCE, _MOST_BEND = (-0.5, 1.0, -1.0, 0.5), 1e-4
_SHIFTS, _WEIGHTS = (-2.0, -1.0, 1.0, 2.0), (1 / 12, -8 / 12, 8 / 12, -1 / 12)
_TWIN_DISTANCE, _TOO_FAR = 1e-8, 1e5  # the second in units of the first


class Workspace(NamedTuple):
    """Work space for kernels, which cannot allocate."""

    log_eggs: np.ndarray
    twin: np.ndarray  # a state
    matrices: np.ndarray  # three, with a row and a column for each slot


def workspace_for(offsets: np.ndarray, slots: int) -> Workspace:
    return Workspace(np.empty(len(offsets) - 1), np.empty(slots), np.empty((3, slots, slots)))


@part
def _logarithm(year_map: YearMap, state: np.ndarray, slot: int) -> float:
    return float(state[slot]) if slot < year_map.offsets[-1] else math.log(state[slot])


@part
def _scale(year_map: YearMap, state: np.ndarray, slot: int, log_factor: float) -> None:
    if slot < year_map.offsets[-1]:
        state[slot] += log_factor
    else:
        state[slot] *= math.exp(log_factor)


@kernel
def jacobian(year_map: YearMap, state: np.ndarray, workspace: Workspace, out: np.ndarray) -> None:
    """Fill `out` with the derivatives of next year's logarithms by this year's."""
    for column in range(len(state)):
        # Near an edge, such as the logistic nursery's at x = 1, the usual step is far too long.
        step = _STEP
        for _ in range(_MOST_REFINEMENTS):
            if _differentiate(year_map, state, column, step, workspace, out):
                break
            step /= _FINER


@part
def _differentiate(
    year_map: YearMap,
    state: np.ndarray,
    column: int,
    step: float,
    workspace: Workspace,
    out: np.ndarray,
) -> bool:
    """Fill one column, and say whether the map is smooth over this step."""
    for row in range(len(state)):
        out[row, column] = 0.0
    if _logarithm(year_map, state, column) == -math.inf:
        return True
    moved, bend, absent = workspace.twin, 0.0, 0.0
    for k in range(len(_SHIFTS)):
        copy(state, moved)
        _scale(year_map, moved, column, _SHIFTS[k] * step)
        advance(year_map, moved, workspace.log_eggs, 1)
        for row in range(len(state)):
            value = _logarithm(year_map, moved, row)
            if value == -math.inf:
                absent += _SHIFTS[k]
            else:
                out[row, column] += value * (_WEIGHTS[k] / step)
                bend += value * (_THIRD_DIFFERENCE[k] / step)
    slope = 1.0
    for row in range(len(state)):
        slope = max(slope, abs(out[row, column]))
    return absent == 0 and not abs(bend) > _MOST_BEND * slope


@on_demand
def cycle_lyapunov(
    year_map: YearMap, state: np.ndarray, period: int, workspace: Workspace
) -> float:
    """The log of the largest multiplier of the cycle through `state`, per year."""
    factor, product, spare = workspace.matrices[0], workspace.matrices[1], workspace.matrices[2]
    for row in range(len(state)):
        if row >= year_map.offsets[-1] and state[row] < NO_MEMORY:
            state[row] = 0.0
        for column in range(len(state)):
            product[row, column] = row == column
    total, weight = 0.0, 1.0
    for _ in range(period):
        jacobian(year_map, state, workspace, factor)
        advance(year_map, state, workspace.log_eggs, 1)
        total += _multiply(factor, product, spare)
        product, spare = spare, product
    for _ in range(SQUARINGS):
        weight /= 2
        total += weight * _multiply(product, product, spare)
        product, spare = spare, product
    return total / period


@part
def _multiply(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> float:
    """Fill `out` with the product over its largest entry, and return the log of that entry."""
    size, largest = len(left), 0.0
    for row in range(size):
        for column in range(size):
            entry = 0.0
            for k in range(size):
                entry += left[row, k] * right[k, column]
            out[row, column], largest = entry, max(largest, abs(entry))
    if largest > 0:
        for row in range(size):
            for column in range(size):
                out[row, column] /= largest
    return math.log(largest) if largest > 0 else -math.inf


@on_demand
def nudge(year_map: YearMap, state: np.ndarray) -> None:
    """Move a state by about a part in a million, in no special direction."""
    for slot in range(len(state)):
        _scale(year_map, state, slot, 1e-6 / (1 + slot))


@on_demand
def start_twin(year_map: YearMap, state: np.ndarray, twin: np.ndarray) -> None:
    """Place `twin` right beside `state`, in no special direction."""
    copy(state, twin)
    for slot in range(len(state)):
        _scale(year_map, twin, slot, _TWIN_DISTANCE / (1 + slot))


@on_demand
def stretch(
    year_map: YearMap, state: np.ndarray, workspace: Workspace, densities: np.ndarray
) -> float:
    """Advance `state` and its twin, pulling the twin back as they part (Benettin's method).

    Fills `densities`, a year each, and returns the log of how far the two would have parted.
    """
    twin, total, years = workspace.twin, 0.0, len(densities)
    before, twin_before = workspace.matrices[1, 0], workspace.matrices[2, 0]
    for year in range(years):
        copy(state, before)
        copy(twin, twin_before)
        advance(year_map, state, workspace.log_eggs, 1)
        advance(year_map, twin, workspace.log_eggs, 1)
        densities[year] = juvenile_density(year_map, state)
        distance = _distance(state, twin)
        if not distance < _TOO_FAR:
            _carry_by_slopes(year_map, before, twin_before, state, workspace)
            distance = _distance(state, twin)
        if 0.03 < distance < 30 and year < years - 1:
            continue
        if distance == 0:  # they met, to rounding
            total += math.log(2.0**-52 / _TWIN_DISTANCE)
            start_twin(year_map, state, twin)
            continue
        total += math.log(distance)
        for slot in range(len(state)):
            if state[slot] > -math.inf:
                twin[slot] = state[slot] + (twin[slot] - state[slot]) / distance
    return total


@part
def _distance(state: np.ndarray, twin: np.ndarray) -> float:
    distance = 0.0
    for slot in range(len(state)):
        if state[slot] > -math.inf:
            distance = max(distance, abs(twin[slot] - state[slot]) / _TWIN_DISTANCE)
    return distance


@part
def _carry_by_slopes(
    year_map: YearMap,
    before: np.ndarray,
    twin_before: np.ndarray,
    state: np.ndarray,
    workspace: Workspace,
) -> None:
    """Place the twin by the Jacobian, in a year that threw it far off or killed it."""
    slopes, twin = workspace.matrices[0], workspace.twin
    jacobian(year_map, before, workspace, slopes)
    copy(state, twin)
    for row in range(len(state)):
        shift = 0.0
        for k in range(len(state)):
            was = _logarithm(year_map, before, k)
            if was > -math.inf:
                shift += slopes[row, k] * (_logarithm(year_map, twin_before, k) - was)
        _scale(year_map, twin, row, shift)
