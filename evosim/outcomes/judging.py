"""The verdicts of an engine's years so far."""

from typing import Any

import numpy as np

from evosim.engines.base import Engine, History
from evosim.engines.mean_field import MeanField
from evosim.engines.streams import StreamKey
from evosim.model.plan import Plan
from evosim.outcomes.phase import make_compass
from evosim.outcomes.verdict import as_record, count_shifts, judge, make_referee

_ONE_FISH = 1 - 1e-9  # a release of one fish must survive rounding


def verdicts(engine: Engine) -> dict[str, dict[str, Any]]:
    """Each invader's verdict, with the years of the phase shifts during its stay."""
    scenario, history = engine.plan.scenario, engine.history
    if not scenario.invaders:
        return {}
    referee, alive = make_referee(engine.plan), counted_alive(engine)
    records = {}
    for i, name in enumerate(scenario.types):
        if name in scenario.invaders:
            shifted = np.zeros(len(alive), bool)
            verdict = judge(referee, history.density, alive, history.memory, i, shifted)
            records[name] = as_record(verdict) | {"phase_shift_years": _years(shifted)}
    return records


def map_verdicts(plan: Plan) -> dict[str, dict[str, Any]]:
    """What the plain map says of each invader, with no year effects."""
    engine = MeanField(plan, StreamKey(0, 0, 0))
    engine.effects[:] = 0.0
    engine.advance(plan.scenario.years)
    return verdicts(engine)


def phase_shift_years(engine: Engine) -> list[int]:
    """Every shift of the resident's cycle, whatever its cause."""
    history, shifted = engine.history, np.zeros(engine.year + 1, bool)
    compass = make_compass(engine.plan)
    count_shifts(compass, history.density, history.alive, history.memory, 0, engine.year, shifted)
    return _years(shifted)


def counted_alive(engine: Engine) -> np.ndarray:
    """[year, type]: the fish alive. The map has none once it holds less than one."""
    if not isinstance(engine, MeanField):
        return engine.history.alive
    return _whole_fish(engine.plan, engine.history)


def _whole_fish(plan: Plan, history: History) -> np.ndarray:
    """The map's trajectory goes on below one fish, but only new fish bring a type back."""
    years = np.arange(len(history.alive))[:, np.newaxis]
    added = np.zeros(history.alive.shape, bool)
    added[0] = history.alive[0] > 0
    played = plan.releases.year < len(years)
    added[plan.releases.year[played], plan.releases.type[played]] = True
    enough = history.alive >= _ONE_FISH
    targets = {mutation.to for mutation in plan.scenario.mutations if mutation.rate > 0}
    added |= enough & [name in targets for name in plan.scenario.types]
    last_added = np.maximum.accumulate(np.where(added, years, -1))
    last_short = np.maximum.accumulate(np.where(enough | added, -1, years))
    return np.where(last_added > last_short, history.alive, 0.0)


def _years(marks: np.ndarray) -> list[int]:
    return [int(year) for year in np.flatnonzero(marks)]
