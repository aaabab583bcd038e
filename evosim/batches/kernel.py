"""Many replicates of the cohorts engine, played and judged inside one jitted call."""

from typing import NamedTuple

import numpy as np

from evosim.engines.base import History, empty_history
from evosim.engines.cohorts import PLAYED, Rules, Sea, found, make_rules, make_sea, play
from evosim.engines.streams import StreamKey
from evosim.jit import inlined, kernel
from evosim.model.plan import Plan
from evosim.outcomes.verdict import Referee, judge
from evosim.sampling.environment import draw_year_effects

_MOST_LANES = 32
_MOST_CELLS = 40_000  # of the lanes' histories, which should stay in the cache


class Records(NamedTuple):
    """What some successive replicates leave. A record that nobody needs has no years."""

    verdicts: np.ndarray  # [replicate, subject, field of Verdict]
    density: np.ndarray  # [replicate, year, type]
    juveniles: np.ndarray  # [replicate, year, type]
    alive: np.ndarray  # [replicate, year, type]


class Bench(NamedTuple):
    """What one thread plays a point's replicates with."""

    rules: Rules
    sea: Sea
    referee: Referee
    subjects: np.ndarray  # the types to judge
    sigma: float
    autocorrelation: float
    rows: History  # by lane
    effects: np.ndarray  # [lane, year]
    shifted: np.ndarray


def make_bench(plan: Plan, referee: Referee, subjects: np.ndarray) -> Bench:
    rules, years, environment = make_rules(plan), plan.scenario.years, plan.scenario.environment
    lanes = max(1, min(_MOST_LANES, _MOST_CELLS // (years * len(plan.scenario.types))))
    return Bench(
        rules=rules,
        sea=make_sea(rules, lanes),
        referee=referee,
        subjects=subjects,
        sigma=environment.sigma,
        autocorrelation=environment.autocorrelation,
        rows=History(*(np.stack([column] * lanes) for column in empty_history(plan, years))),
        effects=np.zeros((lanes, years + 1)),
        shifted=np.zeros(years + 1, bool),
    )


@kernel
def play_many(bench: Bench, key: StreamKey, out: Records) -> int:
    """Fill `out`, from the key's replicate on. Returns how many, which is fewer if one fails."""
    rules, sea, referee, subjects, sigma, autocorrelation, rows, effects, shifted = bench
    seed, point, first = key
    for done in range(0, len(out.verdicts), len(effects)):
        lanes = min(len(effects), len(out.verdicts) - done)
        for lane in range(lanes if sigma > 0 else 0):
            stream, number = sea.streams[lane], first + done + lane
            draw_year_effects(stream, seed, point, number, sigma, autocorrelation, effects[lane])
        found(rules, sea, lanes, StreamKey(seed, point, first + done))
        if play(rules, sea, lanes, effects, rows, np.int64(0), len(shifted) - 1)[0] != PLAYED:
            return done
        for lane in range(lanes):
            density, alive, memory = rows.density[lane], rows.alive[lane], rows.memory[lane]
            for j in range(len(subjects)):
                verdict = judge(referee, density, alive, memory, subjects[j], shifted)
                v = out.verdicts[done + lane, j]
                v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7] = verdict
            _keep(density, out.density[done + lane])
            _keep(rows.juveniles[lane], out.juveniles[done + lane])
            _keep(alive, out.alive[done + lane])
    return len(out.verdicts)


@inlined
def _keep(column: np.ndarray, kept: np.ndarray) -> None:
    for year in range(len(kept)):
        for i in range(kept.shape[1]):
            kept[year, i] = column[year, i]
