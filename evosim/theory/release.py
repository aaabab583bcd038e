"""A rare invader, released on the resident's attractor in each of many maps."""

import math
from typing import NamedTuple

import numpy as np

from evosim.jit import kernel, part
from evosim.model.attractor import LONGEST_PERIOD
from evosim.model.stability import Scratch, scratch_for
from evosim.model.year_map import YearMap, advance, copy, juvenile_density
from evosim.theory.family import Models, map_at
from evosim.theory.lineage import (
    BLOCKS,
    NEUTRAL,
    Lineage,
    Years,
    line_exponents,
    record_years,
    sampled_exponents,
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
    effects: np.ndarray
    exponents: np.ndarray  # the table of `sampled_exponents`


def release(
    models: Models, residents: Survey, which: np.ndarray, lineage: Lineage, phase: int
) -> Release:
    """Release a lineage in the resident's good or bad year, or in the year that suits it best.

    `residents` and `which` are from `survey_residents`.
    """
    (rows, own_slots), rule = residents.states.shape, map_at(models.everyone, 0)
    slots = rule.offsets[-1] + own_slots - models.residents.offsets[-1]
    found = Release(np.full((rows, slots), -np.inf), np.empty(rows), np.empty(rows))
    record = _Record(
        years=Years(np.empty(_SAMPLE_YEARS), np.empty(_SAMPLE_YEARS)),
        states=np.empty((LONGEST_PERIOD, own_slots)),
        densities=np.empty(LONGEST_PERIOD),
        effects=np.zeros(_SAMPLE_YEARS),
        exponents=np.empty((BLOCKS + 2, len(lineage.slots))),
    )
    _release(
        models, residents, which, lineage, phase, record, scratch_for(rule.offsets, slots), found
    )
    found.states[:, rule.offsets[lineage.types[0] + 1] - 1] = math.log(RARE)
    return found


@kernel
def _release(
    models: Models,
    residents: Survey,
    which: np.ndarray,
    lineage: Lineage,
    phase: int,
    record: _Record,
    scratch: Scratch,
    found: Release,
) -> None:
    exponents, errors = record.exponents[BLOCKS], record.exponents[BLOCKS + 1]
    for row in range(len(which)):
        rule, period = map_at(models.everyone, row), residents.period[row]
        length = period if period else _SAMPLE_YEARS
        years = Years(record.years.log_survival[:length], record.years.log_size[:length])
        if row == 0 or which[row] != which[row - 1]:
            _record(map_at(models.residents, row), residents.states[row], years, record, scratch)
        if period:
            lines = line_exponents(rule, lineage, years, scratch, exponents)
        else:
            lines = sampled_exponents(rule, lineage, years, scratch, record.exponents)
        year = _choose(record.densities[:length], exponents[:lines], phase if period else BEST)
        found.exponent[row] = exponents[year % lines]
        found.error[row] = 0.0 if period else errors[year % lines]
        for k, slot in enumerate(models.resident_slots):
            found.states[row, slot] = record.states[year, k]


@part
def _record(
    rule: YearMap, start: np.ndarray, years: Years, record: _Record, scratch: Scratch
) -> None:
    state = record.states[0]
    copy(start, state)
    record_years(rule, state, record.effects[: len(years.log_size)], scratch, years)
    for year in range(min(len(years.log_size), LONGEST_PERIOD)):
        state = record.states[year]
        copy(record.states[year - 1] if year else start, state)
        advance(rule, state, scratch.log_eggs, 1)
        record.densities[year] = juvenile_density(rule, state)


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
