"""Many replicates of the cohorts engine, simulated and judged inside one jitted call."""

from typing import NamedTuple

import numpy as np

from evosim.engines import cohorts
from evosim.engines.base import SIMULATED, History, empty_history
from evosim.engines.streams import StreamKey, noise_of
from evosim.jit import inlined, kernel
from evosim.model.model import Model
from evosim.outcomes.verdict import OutcomeCriteria, judge
from evosim.sampling.environment import Noise, draw_luck

_MOST_LANES = 32
_MOST_CELLS = 40_000  # of the lanes' histories, which should stay in the cache


class Records(NamedTuple):
    """What some successive replicates leave. A record that nobody needs has no years."""

    verdicts: np.ndarray  # [replicate, subject, field of Verdict]
    # The rest are columns of `History`, by [replicate, year, type].
    density: np.ndarray
    juveniles: np.ndarray
    alive: np.ndarray
    returns: np.ndarray
    catch: np.ndarray


class WorkerBuffers(NamedTuple):
    """What one thread simulates a point's replicates with."""

    model: cohorts.CohortModel
    founders: cohorts.Founders
    state: cohorts.CohortState
    criteria: OutcomeCriteria
    subjects: np.ndarray  # the types to judge
    noise: Noise
    rows: History  # by lane
    luck: np.ndarray  # [lane, year, :]
    shifted: np.ndarray


def make_buffers(model: Model, criteria: OutcomeCriteria, subjects: np.ndarray) -> WorkerBuffers:
    years = model.scenario.years
    lanes = max(1, min(_MOST_LANES, _MOST_CELLS // (years * len(model.scenario.types))))
    return WorkerBuffers(
        model=cohorts.cohort_model(model),
        founders=cohorts.founders_of(model),
        state=cohorts.empty_state(model, lanes),
        criteria=criteria,
        subjects=subjects,
        noise=noise_of(model.scenario),
        rows=History(*(np.stack([column] * lanes) for column in empty_history(model, years))),
        luck=np.zeros((lanes, years + 1, 4)),
        shifted=np.zeros(years + 1, bool),
    )


@kernel
def simulate_many(buffers: WorkerBuffers, key: StreamKey, out: Records) -> int:
    """Fill `out`, from the key's replicate on. Returns how many, which is fewer if one fails."""
    model, founders, state, criteria, subjects, noise, rows, luck, shifted = buffers
    (seed, point, first), zero = key, np.int64(0)
    for done in range(0, len(out.verdicts), len(luck)):
        lanes = min(len(luck), len(out.verdicts) - done)
        for lane in range(lanes if model.is_noisy else 0):
            own = StreamKey(seed, point, first + done + lane)
            draw_luck(state.streams[lane], own, noise, zero, luck[lane])
        cohorts.found(model, founders, state, lanes, StreamKey(seed, point, first + done))
        if (
            cohorts.simulate(model, state, lanes, luck, rows, zero, len(shifted) - 1)[0]
            != SIMULATED
        ):
            return done
        for lane in range(lanes):
            density, alive, memory = rows.density[lane], rows.alive[lane], rows.memory[lane]
            for j in range(len(subjects)):
                verdict = judge(criteria, density, alive, memory, subjects[j], shifted)
                v = out.verdicts[done + lane, j]
                v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7] = verdict
            _keep(density, out.density[done + lane])
            _keep(rows.juveniles[lane], out.juveniles[done + lane])
            _keep(alive, out.alive[done + lane])
            _keep(rows.returns[lane], out.returns[done + lane])
            _keep(rows.catch[lane], out.catch[done + lane])
    return len(out.verdicts)


@inlined
def _keep(column: np.ndarray, kept: np.ndarray) -> None:
    for year in range(len(kept)):
        for i in range(kept.shape[1]):
            kept[year, i] = column[year, i]
