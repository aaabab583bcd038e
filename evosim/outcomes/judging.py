"""The verdicts of an engine's years so far."""

from typing import TypedDict

import numpy as np

from evosim.engines.base import Engine, History
from evosim.engines.mean_field import MeanField
from evosim.engines.streams import StreamKey
from evosim.model.model import Model
from evosim.outcomes.brood_lines import (
    ONE_FISH,
    find_last_cohorts,
    line_extinction_years,
    separate_lines,
)
from evosim.outcomes.phase import make_phase_reference
from evosim.outcomes.verdict import VerdictRecord, as_record, count_shifts, judge, make_criteria


class LineFate(TypedDict):
    line: int
    extinction_year: int | None


def verdicts(engine: Engine) -> dict[str, VerdictRecord]:
    """Each invader's verdict, with the years of the phase shifts during its stay."""
    scenario, history = engine.model.scenario, engine.history
    if not scenario.invaders:
        return {}
    criteria, alive = make_criteria(engine.model), counted_alive(engine)
    records = {}
    for i, name in enumerate(scenario.types):
        if name in scenario.invaders:
            shifted = np.zeros(len(alive), bool)
            verdict = judge(criteria, history.density, alive, history.memory, i, shifted)
            records[name] = as_record(verdict) | {"phase_shift_years": _years(shifted)}
    return records


def map_verdicts(model: Model) -> dict[str, VerdictRecord]:
    """What the plain map says of each invader, with no year effects."""
    engine = MeanField(model, StreamKey(0, 0, 0))
    engine.luck[:] = 0.0
    engine.advance(model.scenario.years)
    return verdicts(engine)


def phase_shift_years(engine: Engine) -> list[int]:
    """Every shift of the resident's cycle, whatever its cause."""
    history, shifted = engine.history, np.zeros(engine.year + 1, bool)
    reference = make_phase_reference(engine.model)
    count_shifts(reference, history.density, history.alive, history.memory, 0, engine.year, shifted)
    return _years(shifted)


def extinction_years(engine: Engine, names: list[str]) -> dict[str, int | None]:
    """For each type, the year from which it has no fish, or None if it has some in the last."""
    living = dict(zip(engine.model.scenario.types, counted_alive(engine).T, strict=True))
    last = {name: int(np.flatnonzero(living[name]).max(initial=-1)) for name in names}
    return {name: None if year == engine.year else year + 1 for name, year in last.items()}


def line_fates(engine: Engine) -> dict[str, list[LineFate]]:
    """For each type with separate brood lines, when each line that had fish died out."""
    scenario, fates = engine.model.scenario, dict[str, list[LineFate]]()
    for i, name in enumerate(scenario.types):
        if lines := separate_lines(scenario, name):
            find_last_cohorts(engine.history.juveniles[:, i], lines, last := np.empty(lines))
            fates[name] = [
                {"line": line, "extinction_year": int(year) if year < np.inf else None}
                for line, year in enumerate(
                    line_extinction_years(engine.model, name, last, engine.year)
                )
                if not np.isnan(year)
            ]
    return fates


def counted_alive(engine: Engine) -> np.ndarray:
    """[year, type]: the fish alive. The map has none while it holds less than one."""
    if not isinstance(engine, MeanField):
        return engine.history.alive
    return _whole_fish(engine.model, engine.history)


def _whole_fish(model: Model, history: History) -> np.ndarray:
    """The map goes on below one fish. A type that grows back from there has come again."""
    added = np.zeros(history.alive.shape, bool)
    added[0] = True
    happened = model.releases.year < len(added)
    added[model.releases.year[happened], model.releases.type[happened]] = True
    return np.where(added | (history.alive >= ONE_FISH), history.alive, 0.0)


def _years(marks: np.ndarray) -> list[int]:
    return [int(year) for year in np.flatnonzero(marks)]
