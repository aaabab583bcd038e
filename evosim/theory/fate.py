"""How the invasion of a rare brood line ends, in a population with no limit to its numbers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evosim.jit import inlined, on_demand, part
from evosim.jit.loops import copy
from evosim.model.year_map import YearMap, advance
from evosim.scenario import Scenario
from evosim.theory import motion
from evosim.theory.family import Maps, MapTables, map_at, some_of
from evosim.theory.lineage import NEUTRAL, Lineage, brood_lines, lineage_of
from evosim.theory.release import PHASES, Release, release
from evosim.theory.survey import Survey, gap, survey_residents

FATES = (
    "no invasion",
    "neutral",
    "steady coexistence",
    "fluctuating coexistence",
    "struck back",
    "replaced",
    "collapsed",
    "no resident",
    "unclear",
)
NO_INVASION, IS_NEUTRAL, STEADY, FLUCTUATING, STRUCK_BACK, REPLACED, COLLAPSED = range(7)
NO_RESIDENT, UNCLEAR = 7, 8

PATIENCE = 66_000  # years
_SIGNIFICANT = 4.0  # standard errors
_SHRINKS, _GROWS = 0.01, 0.2  # how much the range of an attractor may seem to
# Log densities. Below the first, a type no longer affects the others. It is gone if it falls while
# they repeat, or if it falls on below the second: it can come back from e^-100 near a tangency.
_NEGLIGIBLE, _LOST = -20.0, -300.0
_LEAST_STRIDE = 16
# An invader that would grow by fewer e-folds in all those years only seems to be at rest.
_LEAST_GROWTH = 4.0


class Watch(NamedTuple):
    """How closely, and for how many years, an invasion is watched."""

    at_rest: float  # a change of log density that counts as none
    first_window: int
    patience: int


USUAL_WATCH = Watch(1e-7, 512, PATIENCE)


def invader_named_by(scenario: Scenario, keys: Sequence[str]) -> str | None:
    """The invader to which one of some dotted keys belongs, or else the first, or None."""
    named = [n for key in keys for n in scenario.invaders if key.startswith(f"types.{n}.")]
    return next(iter(named + scenario.invaders), None)


def fates(
    scenario: Scenario, tables: MapTables, invader: str
) -> tuple[np.ndarray, Release, Survey]:
    """The fate of an invader in each model, with its release and the resident that it met."""
    residents, released, lineage = release_invader(scenario, tables, invader)
    with np.errstate(invalid="ignore"):
        found = np.select(
            [
                residents.motion == motion.EXTINCT,
                ~(np.abs(released.exponent) >= _SIGNIFICANT * released.error),
                np.abs(released.exponent) <= NEUTRAL,
                released.exponent < 0,
                released.exponent * PATIENCE < _LEAST_GROWTH,
            ],
            [NO_RESIDENT, UNCLEAR, IS_NEUTRAL, NO_INVASION, UNCLEAR],
            default=-1,
        )
    if (grows := found < 0).any():
        maps, states = some_of(tables.everyone, grows), released.states[grows]
        # A window must be long enough to show the growth of an invader that is still rare.
        windows = 2 ** np.ceil(-np.log2(released.exponent[grows]))
        windows = np.maximum(windows, USUAL_WATCH.first_window)
        ends, periods = np.empty(len(states), int), residents.period[grows]
        for window in np.unique(windows):
            rows, watch = windows == window, USUAL_WATCH._replace(first_window=int(window))
            some = some_of(maps, rows), states[rows], periods[rows]
            ends[rows] = follow(tables, *some, lineage, watch)
        found[grows] = ends
    return found, released, residents


def release_phase(scenario: Scenario, invader: str) -> str | None:
    return next((each.phase for each in scenario.introductions if each.type == invader), None)


def release_invader(
    scenario: Scenario, tables: MapTables, invader: str
) -> tuple[Survey, Release, Lineage]:
    """In the phase of its first introduction, if that has one, and otherwise in its best year."""
    names = list(scenario.types)
    # A rate that varies from 0 still links two types in the other rows.
    links = map_at(tables.everyone, 0)._replace(
        log_mutation=tables.everyone.log_mutation.max(axis=0)
    )
    lineage = lineage_of(links, names.index(invader), [names.index(n) for n in scenario.invaders])
    phase = release_phase(scenario, invader)
    residents, which = survey_residents(tables)
    return residents, release(tables, residents, which, lineage, PHASES[phase]), lineage


def follow(
    tables: MapTables,
    maps: Maps,
    states: np.ndarray,
    periods: np.ndarray,
    lineage: Lineage,
    watch: Watch = USUAL_WATCH,
) -> np.ndarray:
    """The fates of invaders that grow when rare. `periods` are those of the residents."""
    residents = np.flatnonzero(np.isin(maps.offsets[:-1], tables.resident_slots))
    found, work = np.empty(len(states), np.int64), np.empty((3, states.shape[1]))
    _follow_each(maps, states.copy(), periods, (lineage.types, residents), watch, work, found)
    return found


@on_demand
def _follow_each(
    maps: Maps,
    states: np.ndarray,
    periods: np.ndarray,
    sides: tuple[np.ndarray, np.ndarray],
    watch: Watch,
    work: np.ndarray,
    found: np.ndarray,
) -> None:
    for row in range(len(states)):
        year_map, generation = map_at(maps, row), 1
        for types in sides:
            for k in range(len(types)):
                generation = _least_multiple(generation, brood_lines(year_map, types[k : k + 1]))
        stride = _least_multiple(generation, max(1, periods[row]))
        stride *= 1 + (_LEAST_STRIDE - 1) // stride
        found[row] = _follow(year_map, states[row], sides, generation, stride, watch, work)


@part
def _follow(
    year_map: YearMap,
    state: np.ndarray,
    sides: tuple[np.ndarray, np.ndarray],
    generation: int,
    stride: int,
    watch: Watch,
    work: np.ndarray,
) -> int:
    """Watch the orbit in windows of doubling length, until one thing or another is clear.

    An invader that grew when rare, and now dies out, has changed the resident's years.
    """
    (invader, resident), (at_rest, window, patience) = sides, watch
    stride_ago, generation_ago, log_eggs, offsets = work[0], work[1], work[2], year_map.offsets
    ours = theirs = ours_before = theirs_before = (math.inf, -math.inf)
    for year in range(stride, patience, stride):
        copy(state, stride_ago)
        for _ in range(stride // generation):
            copy(state, generation_ago)
            advance(year_map, state, log_eggs, generation)
            ours = _widened(ours, _highest(state, offsets, invader, generation))
            theirs = _widened(theirs, _highest(state, offsets, resident, generation))
        if math.isnan(state[offsets[-1] - 1]):
            break
        if _is_gone(state, stride_ago, offsets, resident, at_rest):
            is_empty = _highest(state, offsets, invader, len(state)) == -math.inf
            return COLLAPSED if is_empty else REPLACED
        if _is_gone(state, stride_ago, offsets, invader, at_rest):
            return STRUCK_BACK
        if gap(state, generation_ago) < at_rest:
            return STEADY
        if year >= window:
            # The resident's highest line may be one that the invader never meets, and so be still.
            if _keeps_range(ours_before, ours, 0.0) and _keeps_range(theirs_before, theirs, 1e-6):
                return FLUCTUATING
            ours_before, theirs_before, window = ours, theirs, 2 * window
            ours = theirs = (math.inf, -math.inf)
    return UNCLEAR


@part
def _is_gone(
    state: np.ndarray, before: np.ndarray, offsets: np.ndarray, types: np.ndarray, at_rest: float
) -> bool:
    highest = _highest(state, offsets, types, len(state))
    if highest > _NEGLIGIBLE or highest == -math.inf:
        return bool(highest == -math.inf)
    for i in types:
        for slot in range(offsets[i], offsets[i + 1]):
            if state[slot] > before[slot] - NEUTRAL:
                return False
    if _highest(before, offsets, types, len(state)) < _LOST:
        return True
    for slot in range(len(state)):
        if state[slot] > _NEGLIGIBLE and not abs(state[slot] - before[slot]) < at_rest:
            return False
    return True


@inlined
def _highest(state: np.ndarray, offsets: np.ndarray, types: np.ndarray, years: int) -> float:
    """The highest log density among the cohorts that some types had in the last years."""
    highest = -math.inf
    for i in types:
        for slot in range(max(offsets[i], offsets[i + 1] - years), offsets[i + 1]):
            highest = max(highest, state[slot])
    return highest


@part
def _widened(span: tuple[float, float], value: float) -> tuple[float, float]:
    return min(span[0], value), max(span[1], value)


@part
def _keeps_range(earlier: tuple[float, float], later: tuple[float, float], slack: float) -> bool:
    """Whether a window meets the extremes of the one before, as it does on an attractor.

    The later is twice as long, so an irregular orbit may also go somewhat past them.
    """
    low, top = math.exp(later[0] - later[1]), later[1]
    above, below = 1 - math.exp(earlier[1] - top), math.exp(earlier[0] - top) - low
    width = 1 - low + slack
    return min(above, below) > -_SHRINKS * width and above + below < _GROWS * width


@part
def _least_multiple(a: int, b: int) -> int:
    return a * b // math.gcd(a, b)
