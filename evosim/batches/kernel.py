"""Many replicates of the cohorts engine, simulated and judged inside one jitted call."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from evosim.engines.base import SIMULATED, History
from evosim.engines.cohorts.state import (
    CohortModel,
    CohortState,
    cohort_model,
    empty_rows,
    empty_state,
)
from evosim.engines.cohorts.years import simulate
from evosim.engines.streams import StreamKey, noise_of
from evosim.jit import inlined, kernel, part
from evosim.model.model import Model
from evosim.outcomes.brood_lines import find_last_cohorts
from evosim.outcomes.verdict import OutcomeCriteria, judge
from evosim.sampling.environment import Noise, draw_luck

# Whole vectors, but not a power of 2, at which a lane's years would compete for one cache set.
_MOST_LANES = 80
_MOST_CELLS = 100_000  # of the lanes' histories, unless the years are too many even for eight
_JUDGED = ("density", "alive", "memory")


class Records(NamedTuple):
    """What some successive replicates leave. A record that nobody needs has no years."""

    verdicts: np.ndarray  # [replicate, subject, field of Verdict]
    last_cohorts: np.ndarray  # [replicate, subject, separate brood line]
    adults: np.ndarray  # [replicate, type, :]: the returns and the catch of all years, if needed
    # The rest are columns of `History`, by [replicate, year, type].
    density: np.ndarray
    juveniles: np.ndarray
    alive: np.ndarray
    returns: np.ndarray
    catch: np.ndarray


BY_YEAR = Records._fields[3:]


class WorkerBuffers(NamedTuple):
    """What one thread simulates a point's replicates with."""

    model: CohortModel
    state: CohortState
    criteria: OutcomeCriteria
    subjects: np.ndarray  # [subject, :]: a type to judge, and its separate brood lines
    noise: Noise | None
    rows: History  # by lane
    luck: np.ndarray  # [year, :, lane]
    shifted: np.ndarray


def make_buffers(
    model: Model, criteria: OutcomeCriteria, subjects: np.ndarray, recorded: Collection[str]
) -> WorkerBuffers:
    """`recorded` are the columns of `History` that `Records` need."""
    years, is_noisy = model.scenario.years, model.scenario.is_noisy
    lanes = min(_MOST_LANES, 8 * max(1, _MOST_CELLS // (8 * years * len(model.scenario.types))))
    return WorkerBuffers(
        model=cohort_model(model),
        state=empty_state(model, lanes),
        criteria=criteria,
        subjects=subjects,
        noise=noise_of(model.scenario) if is_noisy else None,
        rows=empty_rows(model, lanes, (*_JUDGED, *recorded)),
        luck=np.zeros((years * is_noisy + 1, 4, lanes)),
        shifted=np.zeros(years + 1, bool),
    )


@kernel
def simulate_many(buffers: WorkerBuffers, key: StreamKey, out: Records) -> int:
    """Fill `out`, from the key's replicate on. Returns how many, which is fewer if one fails."""
    model, state, criteria, subjects, noise, rows, luck, shifted = buffers
    for done in range(0, len(out.verdicts), luck.shape[2]):
        lanes = min(luck.shape[2], len(out.verdicts) - done)
        first, years = StreamKey(key.seed, key.point, key.replicate + done), (0, len(shifted) - 1)
        _draw_luck(noise, state.streams.states, lanes, first, luck)
        if simulate(model, state, lanes, luck, rows, first, years)[0] != SIMULATED:
            return done
        for lane in range(lanes):
            density, alive = rows.density[:, :, lane], rows.alive[:, :, lane]
            memory, replicate = rows.memory[:, :, lane], done + lane
            for j in range(len(subjects)):
                v = out.verdicts[replicate, j]
                verdict = judge(criteria, density, alive, memory, subjects[j, 0], shifted)
                v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7] = verdict
                juveniles = rows.juveniles[:, subjects[j, 0], lane]
                find_last_cohorts(juveniles, subjects[j, 1], out.last_cohorts[replicate, j])
        _sum_adults(rows.returns, lanes, out.adults, done, 0)
        _sum_adults(rows.catch, lanes, out.adults, done, 1)
        _keep(rows.density, lanes, out.density, done)
        _keep(rows.juveniles, lanes, out.juveniles, done)
        _keep(rows.alive, lanes, out.alive, done)
        _keep(rows.returns, lanes, out.returns, done)
        _keep(rows.catch, lanes, out.catch, done)
    return len(out.verdicts)


@inlined
def _draw_luck(
    noise: Noise | None, streams: np.ndarray, lanes: int, first: StreamKey, luck: np.ndarray
) -> None:
    if noise is not None:
        for lane in range(lanes):
            own = StreamKey(first.seed, first.point, first.replicate + lane)
            draw_luck(streams[:, lane], own, noise, 0, luck[:, :, lane])


@part
def _sum_adults(column: np.ndarray, lanes: int, adults: np.ndarray, first: int, k: int) -> None:
    for i in range(adults.shape[1]):
        for lane in range(lanes):
            total = 0.0
            for year in range(1, len(column)):
                total += column[year, i, lane]
            adults[first + lane, i, k] = total


@part
def _keep(column: np.ndarray, lanes: int, kept: np.ndarray, first: int) -> None:
    for year in range(kept.shape[1]):
        for i in range(kept.shape[2]):
            for lane in range(lanes):
                kept[first + lane, year, i] = column[year, i, lane]
