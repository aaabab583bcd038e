"""Many replicates of the cohorts engine, played and judged inside one jitted call."""

from typing import NamedTuple

import numpy as np

from evosim.dynamics.verdict import Referee, judge
from evosim.engines.base import History
from evosim.engines.cohorts import PLAYED, Rules, Sea, found, play
from evosim.engines.streams import StreamKey
from evosim.jit import inlined, kernel
from evosim.sampling.environment import draw_year_effects


class Records(NamedTuple):
    """What some successive replicates leave. A record that nobody needs has no years."""

    verdicts: np.ndarray  # [replicate, subject, field of Verdict]
    density: np.ndarray  # [replicate, year, type]
    juveniles: np.ndarray  # [replicate, year, type]


class Bench(NamedTuple):
    """What one thread plays a point's replicates with."""

    rules: Rules
    sea: Sea
    referee: Referee
    subjects: np.ndarray  # the types to judge
    sigma: float
    autocorrelation: float
    rows: History
    effects: np.ndarray
    shifted: np.ndarray


@kernel
def play_many(bench: Bench, key: StreamKey, out: Records) -> int:
    """Fill `out`, from the key's replicate on. Returns how many were played before one failed."""
    rules, sea, referee, subjects, sigma, autocorrelation, rows, effects, shifted = bench
    seed, point, first = key
    for k in range(len(out.verdicts)):
        if sigma > 0:
            draw_year_effects(sea.stream, seed, point, first + k, sigma, autocorrelation, effects)
        found(rules, sea, seed, point, first + k)
        if play(rules, sea, effects, rows, np.int64(0), len(effects) - 1)[0] != PLAYED:
            return k
        for j in range(len(subjects)):
            verdict = judge(referee, rows.density, rows.alive, rows.memory, subjects[j], shifted)
            v = out.verdicts[k, j]
            v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7] = verdict
        _keep(rows.density, out.density[k])
        _keep(rows.juveniles, out.juveniles[k])
    return len(out.verdicts)


@inlined
def _keep(column: np.ndarray, kept: np.ndarray) -> None:
    for year in range(len(kept)):
        for i in range(kept.shape[1]):
            kept[year, i] = column[year, i]
