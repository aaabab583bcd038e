"""The outcome of an invasion, judged in the same way for the fish and for the map."""

from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

from evosim.jit import on_demand, part
from evosim.model.model import Model
from evosim.outcomes.phase import (
    NO_PHASE,
    UNKNOWN,
    PhaseReference,
    has_moved,
    make_phase_reference,
    phase_in_year,
    tabulated_phase,
)

OUTCOMES = ("failed", "struck_back", "lost", "persisted", "replaced", "collapsed", "absent")
FAILED, STRUCK_BACK, LOST, PERSISTED, REPLACED, COLLAPSED, ABSENT = range(len(OUTCOMES))
NEVER = -1


class VerdictRecord(TypedDict):
    """A `Verdict` as results hold it."""

    outcome: str
    established: bool
    extinction_year: int | None
    censored: bool
    peak_density: float
    peak_year: int | None
    phase_shifts: int
    arrival_year: int | None
    first_extinction_year: int | None
    phase_shift_years: NotRequired[list[int]]
    mean_field: NotRequired["VerdictRecord | None"]


class OutcomeCriteria(NamedTuple):
    reference: PhaseReference
    established: float
    began_established: np.ndarray  # by type: whether a starting cohort was that dense


class Verdict(NamedTuple):
    outcome: int  # a place in OUTCOMES
    established: bool
    extinction_year: int  # NEVER if it is alive in the last year, or never came
    peak_density: float
    peak_year: int
    phase_shifts: int
    arrival_year: int
    first_extinction_year: int  # earlier than extinction_year if it died out and came again


def make_criteria(model: Model) -> OutcomeCriteria:
    threshold = model.scenario.established
    began = [model.start_densities(i).max() >= threshold for i in range(len(model.scenario.types))]
    return OutcomeCriteria(make_phase_reference(model), threshold, np.array(began))


@on_demand
def judge(
    criteria: OutcomeCriteria,
    density: np.ndarray,
    alive: np.ndarray,
    memory: np.ndarray,
    invader: int,
    shifted: np.ndarray,
) -> Verdict:
    """Judge one type from the columns of a history. Sets `shifted` in years of a phase shift.

    A type that dies out and comes again has several stays. It is extinct from the end of the last
    one, and the resident is judged across the last one in which the type was established.
    """
    reference, last_year = criteria.reference, len(density) - 1
    arrival = first_extinction = extinction = peak_year = judged_from = judged_to = NEVER
    peak, shifts, year = 0.0, 0, 0
    while year <= last_year:
        if alive[year, invader] == 0:
            year += 1
            continue
        came = year
        year, top_year = _end_and_top_of_stay(density[:, invader], alive[:, invader], came)
        extinction = year if year <= last_year else NEVER
        if arrival == NEVER:
            arrival, first_extinction = came, extinction
        if peak_year == NEVER or density[top_year, invader] > peak:
            peak, peak_year = density[top_year, invader], top_year
        shifts += count_shifts(
            reference, density, alive, memory, came, min(year, last_year), shifted
        )
        # The slack lets a release of exactly this density count, whatever the rounding.
        if density[top_year, invader] >= criteria.established * (1 - 1e-12) or (
            came == 0 and criteria.began_established[invader]
        ):
            judged_from, judged_to = came, extinction

    if _nobody_is_alive(alive, last_year):
        outcome = COLLAPSED
    elif arrival == NEVER:
        outcome = ABSENT
    elif extinction == NEVER:
        unopposed = len(reference.types) == 0
        outcome = (
            PERSISTED if unopposed or _resident_lives(reference, alive, last_year) else REPLACED
        )
    elif judged_from == NEVER:
        outcome = FAILED
    elif _resident_lives(reference, alive, judged_to) and has_moved(
        reference, density, memory, judged_from, judged_to
    ):
        outcome = STRUCK_BACK
    else:
        outcome = LOST
    return Verdict(
        outcome,
        judged_from != NEVER,
        extinction,
        peak,
        peak_year,
        shifts,
        arrival,
        first_extinction,
    )


@part
def _end_and_top_of_stay(density: np.ndarray, alive: np.ndarray, came: int) -> tuple[int, int]:
    top, top_year = -1.0, came
    for year in range(max(0, came), len(alive)):  # max() lets LLVM drop checks for negative indices
        if alive[year] == 0:
            return year, top_year
        if density[year] > top:
            top, top_year = density[year], year
    return len(alive), top_year


@on_demand
def count_shifts(
    reference: PhaseReference,
    density: np.ndarray,
    alive: np.ndarray,
    memory: np.ndarray,
    first_year: int,
    last_year: int,
    shifted: np.ndarray,
) -> int:
    """Count and mark the years in which the resident's cycle slips against the calendar.

    A new phase must hold for a whole period, or up to `last_year`. Otherwise a resident that is
    held down, and has no cycle at all, would seem to shift every year.
    """
    period = len(reference.cycle)
    if period < 2:
        return 0
    shifts, held, seen, since, beat = 0, NEVER, NEVER, first_year, 0
    first = max(0, reference.types[0])
    for year in range(max(0, first_year), last_year + 1):
        if alive[year, first] == 0 and not _resident_lives(reference, alive, year):
            break
        phase = tabulated_phase(reference, density[year, first])
        if phase == UNKNOWN:
            phase = phase_in_year(reference, density, memory, year)
        slip = phase - beat + (period if phase < beat else 0)
        beat = beat + 1 if beat + 1 < period else 0  # the year modulo the period, with no division
        if phase == NO_PHASE:
            seen = NEVER
            continue
        if held == NEVER:
            held = slip
        if slip != seen:
            seen, since = slip, year
        if slip != held and (year - since + 1 >= period or year == last_year):
            held, shifted[since] = slip, True
            shifts += 1
    return shifts


@part
def _resident_lives(reference: PhaseReference, alive: np.ndarray, year: int) -> bool:
    for i in range(len(reference.types)):
        if alive[year, reference.types[i]] > 0:
            return True
    return False


@part
def _nobody_is_alive(alive: np.ndarray, year: int) -> bool:
    for i in range(alive.shape[1]):
        if alive[year, i] > 0:
            return False
    return True


def as_record(verdict: Verdict) -> VerdictRecord:
    """A verdict under the names that results use."""

    def year(value: int) -> int | None:
        return None if value == NEVER else int(value)

    return {
        "outcome": OUTCOMES[verdict.outcome],
        "established": bool(verdict.established),
        "extinction_year": year(verdict.extinction_year),
        "censored": verdict.arrival_year != NEVER and verdict.extinction_year == NEVER,
        "peak_density": float(verdict.peak_density),
        "peak_year": year(verdict.peak_year),
        "phase_shifts": int(verdict.phase_shifts),
        "arrival_year": year(verdict.arrival_year),
        "first_extinction_year": year(verdict.first_extinction_year),
    }
