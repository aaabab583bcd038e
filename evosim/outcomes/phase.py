"""Which phase the resident is in, and whether two of its states lead to the same place."""

import math
from typing import NamedTuple

import numpy as np

from evosim.jit import inlined, kernel, part
from evosim.jit.loops import copy
from evosim.model.attractor import settle
from evosim.model.model import Model
from evosim.model.resident import patience
from evosim.model.year_map import NO_LUCK, YearMap, advance, juvenile_density, step

_NEAR = 1e-3
_TABLE_CELLS = 4096
_SAMPLE_YEARS = 2048
NO_PHASE, UNKNOWN, _UNSEEN = -1, -2, -3


class PhaseReference(NamedTuple):
    """The resident's own map and cycle. It holds work space, so threads cannot share one."""

    year_map: YearMap
    types: np.ndarray  # the residents' places among all types
    start: np.ndarray
    top: np.ndarray  # the state at the highest point of the cycle
    cycle: np.ndarray  # its densities from there; empty if the resident never repeats
    near: float  # a state this close to `top` is on the cycle
    patience: int
    table: np.ndarray  # phase by density, where one density is the whole state; else empty
    cells_per_density: float
    work: np.ndarray  # five states
    followed: np.ndarray  # what `_follow_again` last gave, or −1
    forecast: np.ndarray
    log_eggs: np.ndarray


def make_phase_reference(model: Model) -> PhaseReference:
    scenario, (year_map, start, attractor, _) = model.scenario, model.resident
    period, top = attractor.period, attractor.states[0].copy()
    with np.errstate(invalid="ignore"):
        gaps = np.nan_to_num(np.abs(attractor.states[1:period] - top)).max(axis=1, initial=0.0)
    tabulated = period > 1 and len(start) == 1
    return PhaseReference(
        year_map=year_map,
        types=np.flatnonzero([fish.resident for fish in scenario.types.values()]),
        start=start,
        top=top,
        cycle=attractor.densities[:period].copy(),
        near=float(min(_NEAR, gaps.min() / 20) if period > 1 else _NEAR),
        patience=patience(scenario) if period else _SAMPLE_YEARS,
        table=np.full(_TABLE_CELLS if tabulated else 0, _UNSEEN, np.int16),
        cells_per_density=_TABLE_CELLS / (2 * attractor.densities[0]) if tabulated else 0.0,
        work=np.empty((5, len(start))),
        followed=np.full(2, -1),
        forecast=np.empty(period),
        log_eggs=np.empty(len(year_map.log_eggs_per_juvenile)),
    )


@inlined
def tabulated_phase(reference: PhaseReference, density: float) -> int:
    """What `phase_in_year` would say, or UNKNOWN. A batch asks in each year of each replicate."""
    if not density * reference.cells_per_density < len(reference.table):
        return UNKNOWN
    cell = np.uint32(density * reference.cells_per_density)
    if reference.table[cell] == _UNSEEN:
        reference.table[cell] = _phase_of_cell(reference, float(cell))
    return int(reference.table[cell])


@part
def _phase_of_cell(reference: PhaseReference, cell: float) -> int:
    """UNKNOWN unless both its edges have the same."""
    state, lower, upper = reference.work[0], UNKNOWN, UNKNOWN
    for edge in range(2 if cell else 0):
        state[0] = math.log((cell + edge) / reference.cells_per_density)
        lower, upper = upper, _nearest_phase(reference, state)
    return upper if upper == lower else UNKNOWN


@kernel
def phase_in_year(
    reference: PhaseReference, density: np.ndarray, memory: np.ndarray, year: int
) -> int:
    """The point of its cycle that the resident is at, with 0 the highest, or NO_PHASE."""
    state_in_year(reference, density, memory, year, reference.work[0])
    return int(_nearest_phase(reference, reference.work[0]))


@kernel
def state_in_year(
    reference: PhaseReference, density: np.ndarray, memory: np.ndarray, year: int, state: np.ndarray
) -> None:
    """Fill `state` with the resident's part of a recorded year."""
    offsets = reference.year_map.offsets
    for i in range(len(reference.types)):
        for slot in range(offsets[i], offsets[i + 1]):
            born = year - (offsets[i + 1] - 1 - slot)
            if born >= 0:
                state[slot] = math.log(density[born, reference.types[i]])
            else:
                state[slot] = reference.start[slot + year]
    for k in range(memory.shape[1]):
        state[offsets[-1] + k] = memory[year, k]


@kernel
def _nearest_phase(reference: PhaseReference, state: np.ndarray) -> int:
    """The shift of the cycle that best fits the next period of the resident left on its own."""
    period, least = len(reference.cycle), 0.0
    for year in range(period):
        if year:
            advance(reference.year_map, state, reference.log_eggs, 1)
        reference.forecast[year] = juvenile_density(reference.year_map, state)
        # A worse fit than this is not the cycle at all.
        least += reference.cycle[year] * reference.cycle[year] / 2
    nearest = NO_PHASE
    for phase in range(period):
        misfit = 0.0
        for year in range(period):
            gap = reference.forecast[year] - reference.cycle[(phase + year) % period]
            misfit += gap * gap
            if misfit >= least:
                break
        if misfit < least:
            nearest, least = phase, misfit
    return nearest


@kernel
def has_moved(
    reference: PhaseReference, density: np.ndarray, memory: np.ndarray, earlier: int, later: int
) -> bool:
    """Whether the resident's states of two years lead to other attractors, or other phases."""
    before, after = reference.work[0], reference.work[1]
    state_in_year(reference, density, memory, earlier, before)
    state_in_year(reference, density, memory, later, after)
    period, waited_before = _follow_again(reference, before)
    period_after, waited_after = _follow(reference, after)
    if period == 0 or period_after == 0:
        return bool(_differ_in_spread(reference, before, after))
    if period != period_after:
        return True
    lag = (later + waited_after - earlier - waited_before) % period
    advance(reference.year_map, before, reference.log_eggs, lag)
    return not _is_near(before, after, 10 * reference.near)


@part
def _follow_again(reference: PhaseReference, state: np.ndarray) -> tuple[int, int]:
    """As `_follow`. Replicates that are judged from year 0 all ask for the same, so it is kept."""
    began, ended, known = reference.work[3], reference.work[4], reference.followed
    if not (known[0] >= 0 and _is_near(state, began, 0.0)):
        copy(state, began)
        copy(state, ended)
        known[0], known[1] = _follow(reference, ended)
    copy(ended, state)
    return known[0], known[1]


@part
def _follow(reference: PhaseReference, state: np.ndarray) -> tuple[int, int]:
    """Put `state` on its attractor. Returns the period, or 0, and the years that this took."""
    known, waited = len(reference.cycle), 0
    # Nearly always it is the known cycle, which can be recognised long before it repeats.
    while known and waited < 4096:
        if _is_near(state, reference.top, reference.near):
            copy(reference.top, state)
            return known, waited
        step(reference.year_map, state, reference.log_eggs, NO_LUCK)
        waited += 1
    period, more = settle(
        reference.year_map, state, reference.work[2], reference.log_eggs, reference.patience, 1e-10
    )
    for shorter in range(1, period):  # settling can find a multiple of the period
        if period % shorter == 0:
            copy(state, reference.work[2])
            advance(reference.year_map, reference.work[2], reference.log_eggs, shorter)
            if _is_near(state, reference.work[2], 1e-6):
                return shorter, waited + more
    return period, waited + more


@part
def _is_near(state: np.ndarray, other: np.ndarray, distance: float) -> bool:
    for slot in range(len(state)):
        if state[slot] != other[slot] and not abs(state[slot] - other[slot]) < distance:
            return False
    return True


@part
def _differ_in_spread(reference: PhaseReference, before: np.ndarray, after: np.ndarray) -> bool:
    """Orbits that never repeat have no phase, and are told apart by their mean and spread."""
    mean, spread = _mean_and_spread(reference, before)
    other_mean, other_spread = _mean_and_spread(reference, after)
    return bool(abs(mean - other_mean) + abs(spread - other_spread) > 0.15 * max(mean, other_mean))


@part
def _mean_and_spread(reference: PhaseReference, state: np.ndarray) -> tuple[float, float]:
    mean, mean_square = 0.0, 0.0
    for _ in range(_SAMPLE_YEARS):
        advance(reference.year_map, state, reference.log_eggs, 1)
        density = juvenile_density(reference.year_map, state)
        mean += density / _SAMPLE_YEARS
        mean_square += density * density / _SAMPLE_YEARS
    return mean, math.sqrt(max(0.0, mean_square - mean * mean))
