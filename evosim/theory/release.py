"""A rare invader, released on the resident's attractor in each of many maps."""

import math
from typing import NamedTuple

import numpy as np

from evosim.jit import on_demand, part
from evosim.jit.loops import copy
from evosim.model.attractor import LONGEST_PERIOD
from evosim.model.stability import Workspace, workspace_for
from evosim.model.year_map import YearMap, advance, juvenile_density
from evosim.theory.family import MapTables, map_at
from evosim.theory.lineage import (
    BLOCKS,
    NEUTRAL,
    Lineage,
    Years,
    line_exponents,
    record_years,
    sampled_exponents,
    some_years,
)
from evosim.theory.survey import Survey

BEST, GOOD, BAD = range(3)
PHASES = {None: BEST, "good": GOOD, "bad": BAD}
RARE = 1e-4
_SAMPLE_YEARS = BLOCKS * 240
assert _SAMPLE_YEARS > LONGEST_PERIOD


class Release(NamedTuple):
    """One row for each map."""

    states: np.ndarray  # of everyone, in the year of the release
    exponent: np.ndarray  # of the brood line that is released
    error: np.ndarray  # its standard error, or 0 on a cycle


class _Record(NamedTuple):
    """The resident's years, with work space."""

    years: Years
    states: np.ndarray
    densities: np.ndarray
    no_luck: np.ndarray
    exponents: np.ndarray  # the table of `sampled_exponents`


def release(
    tables: MapTables, residents: Survey, which: np.ndarray, lineage: Lineage, phase: int
) -> Release:
    """Release a lineage in the resident's good or bad year, or in the year that suits it best.

    `residents` and `which` are from `survey_residents`.
    """
    (rows, own_slots), year_map = residents.states.shape, map_at(tables.everyone, 0)
    slots = year_map.offsets[-1] + own_slots - tables.residents.offsets[-1]
    found = Release(np.full((rows, slots), -np.inf), np.empty(rows), np.empty(rows))
    record = _Record(
        years=Years(*np.empty((4, _SAMPLE_YEARS))),
        states=np.empty((LONGEST_PERIOD, own_slots)),
        densities=np.empty(LONGEST_PERIOD),
        no_luck=np.zeros((_SAMPLE_YEARS, 4)),
        exponents=np.empty((BLOCKS + 2, len(lineage.slots))),
    )
    _release(
        tables,
        residents,
        which,
        lineage,
        phase,
        record,
        workspace_for(year_map.offsets, slots),
        found,
    )
    found.states[:, year_map.offsets[lineage.types[0] + 1] - 1] = math.log(RARE)
    return found


@on_demand
def _release(
    tables: MapTables,
    residents: Survey,
    which: np.ndarray,
    lineage: Lineage,
    phase: int,
    record: _Record,
    workspace: Workspace,
    found: Release,
) -> None:
    exponents, errors = record.exponents[BLOCKS], record.exponents[BLOCKS + 1]
    for row in range(len(which)):
        year_map, period = map_at(tables.everyone, row), residents.period[row]
        length = period if period else _SAMPLE_YEARS
        years = some_years(record.years, 0, length)
        if row == 0 or which[row] != which[row - 1]:
            _record(map_at(tables.residents, row), residents.states[row], years, record, workspace)
        if period:
            lines = line_exponents(year_map, lineage, years, workspace, exponents)
        else:
            lines = sampled_exponents(year_map, lineage, years, workspace, record.exponents)
        year = _choose(record.densities[:length], exponents[:lines], phase if period else BEST)
        found.exponent[row] = exponents[year % lines]
        found.error[row] = 0.0 if period else errors[year % lines]
        for k, slot in enumerate(tables.resident_slots):
            found.states[row, slot] = record.states[year, k]


@part
def _record(
    year_map: YearMap, start: np.ndarray, years: Years, record: _Record, workspace: Workspace
) -> None:
    state = record.states[0]
    copy(start, state)
    record_years(year_map, state, record.no_luck[: len(years.log_size)], workspace, years)
    for year in range(min(len(years.log_size), LONGEST_PERIOD)):
        state = record.states[year]
        copy(record.states[year - 1] if year else start, state)
        advance(year_map, state, workspace.log_eggs, 1)
        record.densities[year] = juvenile_density(year_map, state)


@part
def _choose(densities: np.ndarray, exponents: np.ndarray, phase: int) -> int:
    chosen, sign = 0, -1.0 if phase == BAD else 1.0
    for year in range(1, len(densities)):
        gain = exponents[year % len(exponents)] - exponents[chosen % len(exponents)]
        if phase == BEST and abs(gain) > NEUTRAL:
            chosen = year if gain > 0 else chosen
        elif sign * densities[year] > sign * densities[chosen]:
            chosen = year
    return chosen
