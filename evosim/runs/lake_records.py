"""What a run in the lake records besides: its cycle, its years, and the course of one season."""

import numpy as np
import pandas as pd

from evosim.engines.base import Engine
from evosim.model.lake import season_course
from evosim.outcomes.cycles import brood_lines, dominant_lines, measure_run
from evosim.runs.summary import LakeCourse
from evosim.scenario.nursery import Lake

_SEASON_POINTS = 101


def lake_records(
    engine: Engine, mean_field: Engine | None, spec: Lake
) -> tuple[LakeCourse, dict[str, pd.DataFrame]]:
    """The entry for the summary, and the tables by name."""
    entry = _cycle(engine) | {"mean_field": _cycle(mean_field) if mean_field else None}
    lines = entry["brood_lines"]
    return entry, {
        "lake": _years(engine, mean_field, lines),
        "season": _season(engine, spec, lines),
    }


def _cycle(engine: Engine) -> LakeCourse:
    density, types = engine.history.density, engine.model.scenario.types.values()
    ages = np.array([each.usual_age for each in types])
    measures, lines = measure_run(density, ages), brood_lines(density, ages)
    dominant = dominant_lines(density.sum(axis=1), lines)
    changed = (dominant[1:] != dominant[:-1]) & (dominant[:-1] >= 0)
    return {
        "cycles": measures.cycles,
        "period": measures.period or None,
        "dominance": measures.dominance,
        "line_changes": measures.line_changes,
        "line_change_years": (np.flatnonzero(changed) + 1).tolist(),
        "dominant_line": dominant[-1] if dominant[-1] >= 0 else None,
        "brood_lines": lines,
        "judged_from": len(density) // 2,
    }


def _years(engine: Engine, mean_field: Engine | None, lines: int) -> pd.DataFrame:
    history, years = engine.history, np.arange(engine.year + 1)
    return pd.DataFrame(
        {
            "year": years,
            "line": years % lines,
            "spring_biomass": np.where(years > 0, history.eggs, np.nan),
            "biomass": _fall_biomass(engine),
            "trout": history.memory[:, 0],
            "mean_field_biomass": _fall_biomass(mean_field) if mean_field else np.nan,
            "mean_field_trout": mean_field.history.memory[:, 0] if mean_field else np.nan,
        }
    )


def _fall_biomass(engine: Engine) -> np.ndarray:
    history = engine.history
    with np.errstate(divide="ignore"):  # in logs: where no fry survive, their size can overflow
        log_biomass = np.log(history.juveniles.sum(axis=1)) + history.log_size
    return np.asarray(np.exp(log_biomass) / engine.model.scenario.nursery.capacity)


def _season(engine: Engine, spec: Lake, lines: int) -> pd.DataFrame:
    """The fullest season of the last generation that had fry. Year 0 has no season."""
    history, times = engine.history, np.linspace(0, spec.season, _SEASON_POINTS)
    last = int(np.flatnonzero(history.eggs[1:]).max(initial=0)) + 1
    if last > engine.year:
        return pd.DataFrame(columns=["year", "time", "fry", "zooplankton", "trout", "survival"])
    year = max(range(max(1, last - lines + 1), last + 1), key=history.eggs.__getitem__)
    course = season_course(spec, history.eggs[year], history.memory[year - 1, 0], times)
    return pd.DataFrame({"year": year, "time": times} | course)
